"""The paper's comparisons in closed loop: three controllers on the twist, and two planners under one controller."""

import matplotlib.pyplot as plt
import numpy as np
import pinocchio as pin

import capriole
from benchmarks.flights import BASELINE_CONVEX, BASELINE_PD, count, error, swept, world_of
from benchmarks.publish import FIGURES, publish, table
from capriole.simulation.lockstep import simulate
from capriole.simulation.world import World
from capriole_common.conventions import Array
from runtime.settings import Settings

RUNS, SEED = 20, 6200
OURS = Settings(solver="condensed")
CONTROLLERS = {
    "full centroidal MPC": OURS,
    "convex MPC": BASELINE_CONVEX,
    "joint PD with feed-forward": BASELINE_PD,
    "joint PD alone": Settings(controller="pd", feedforward=False, pd_kp=5, pd_kd=0.69),
}

Curves = tuple[Array, Array, Array]  # time, yaw in degrees, angular momentum about the vertical


def curves(world: World, t: Array, q: Array, v: Array) -> Curves:
    model, data = world.robot.model, world.robot.model.createData()
    yaw = np.degrees(np.unwrap(2 * np.arctan2(q[:, 5], q[:, 6])))
    angular = [pin.computeCentroidalMomentum(model, data, *state).angular[2] for state in zip(q, v, strict=True)]
    return t, yaw - yaw[0], np.array(angular)


def fly(world: World, settings: Settings) -> tuple[Curves, list[str]]:
    """The default scenario's curves, and a row of figures."""
    flight = simulate(world, settings)
    t, yaw, _ = flown = curves(world, flight.truth.t, flight.truth.q, flight.truth.v)
    landing = t[:-1][(t[:-1] > world.first_apex) & flight.truth.contact.any(axis=1)][0]
    results = swept(world, settings, RUNS, SEED, "rough")
    plan = world.plan
    planned = curves(world, plan.t, plan.q, plan.v)[1][np.flatnonzero(~plan.contact.any(axis=1))[-1] + 1]
    return flown, [
        f"{np.interp(landing, t, yaw):.0f}° / {planned:.0f}°",
        count(results),
        error(results),
        error(results, ""),
    ]


def plot(planned: Curves, flown: dict[str, Curves]) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for column, (axes, label) in enumerate(
        zip(panels, ("yaw, °", "vertical angular momentum, kg·m²/s"), strict=True), 1
    ):
        axes.plot(planned[0], planned[column], color="0.8", linewidth=5, label="plan")
        for name, curve in flown.items():
            axes.plot(curve[0], curve[column], linewidth=1.3, label=name)
        axes.set(xlim=(0, 1.4), xlabel="time, s", ylabel=label)
        axes.grid(alpha=0.3)
    panels[0].legend(loc="lower right", fontsize=8)
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / "controllers.png", dpi=120)


def main() -> None:
    ours = world_of("twist")
    results = {name: fly(ours, settings) for name, settings in CONTROLLERS.items()}
    baseline = World.of(capriole.plan("twist", method="srbm-ik", check=False, trials=0))
    results["full centroidal MPC on the SRBM+IK plan"] = fly(baseline, OURS)
    header = ["", "Yaw at touchdown: flown / planned", "Landed", "Median error at touchdown", "At the end"]
    publish("controllers", table(header, [[name, *row] for name, (_, row) in results.items()]))
    plot(curves(ours, ours.plan.t, ours.plan.q, ours.plan.v), {name: flown for name, (flown, _) in results.items()})


if __name__ == "__main__":
    main()
