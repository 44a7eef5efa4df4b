"""Walk a curve in another simulator, flip on command, and walk on. The robot is that of pybullet_backflip.py."""

from collections.abc import Iterator
from typing import Any

import capriole


def errands(controller: capriole.Controller, motion: str) -> Iterator[None]:
    """What an operator would do. It yields for each tick."""

    def ask(words: str, until: str) -> Iterator[None]:
        if refusal := controller.request(words):
            raise RuntimeError(refusal)
        for _ in range(round(10 / controller.period)):
            yield
            if controller.mode == until:
                return
        raise RuntimeError(f"{words}: {controller.notices[-1:]}")

    def steer(seconds: float, **speeds: float) -> Iterator[None]:
        for _ in range(round(seconds / controller.period)):
            controller.steer(**speeds)  # it lapses after 0.5 s, so it is renewed
            yield

    yield  # the first sensors
    yield from ask("stand", until="READY")
    yield from ask("walk", until="WALK")
    yield from steer(2, forward=0.6, turn=0.4)
    yield from ask(f"fly {motion}", until="EXECUTE")
    while controller.mode == "EXECUTE":
        yield
    yield from steer(2, forward=0.6)


def drive(controller: capriole.Controller, robot: Any, motion: str) -> str | None:
    """`robot` has `sense` and `apply`. Returns the fault, if there was one."""
    for _ in errands(controller, motion):
        robot.apply(controller.step(*robot.sense()))
        if controller.fault:
            break
    return controller.fault


if __name__ == "__main__":
    import pybullet as bullet
    from pybullet_backflip import BulletCheetah

    motions = [capriole.plan("twist"), capriole.plan("backflip")]
    cheetah = BulletCheetah(motions[0].q[0])
    with capriole.Controller(motions, walk=True, log="runs/pybullet_drive.lcmlog", solver="condensed") as driver:
        if fault := drive(driver, cheetah, "backflip"):
            raise SystemExit(fault)
    x, y, _ = bullet.getBasePositionAndOrientation(cheetah.body)[0]
    print(f"Walked and flipped in PyBullet, and ended at {x:.2f}, {y:.2f} m")
