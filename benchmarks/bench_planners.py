"""The paper's comparisons of planners: foot height against whole-body-only, and momentum against SRBM+IK."""

import numpy as np
from matplotlib.figure import Figure

import capriole
from benchmarks.paper import motions
from benchmarks.publish import FIGURES, publish
from capriole_common.conventions import LEGS
from trajectories.trajectory import Trajectory


def _off_the_surface(plan: Trajectory) -> float:
    checks = plan.meta["audit"]["checks"]
    return float(max(check["value"] for check in checks if check["name"] in ("penetration", "standing on air")))


def foot_height() -> None:
    """Only the built-in canter is drawn: nothing computed from the dog's clip is kept but these few numbers."""
    paper, worst = motions(), {"cen-wbd": 0.0, "wbd": 0.0}
    cases = {"`canter`": capriole.load_motion("canter")} | dict(paper[name] for name in ("canter", "parkour"))
    figure = Figure((9, 3), layout="constrained")
    panels = dict(zip(("FL", "HR"), figure.subplots(1, 2, sharey=True), strict=True))
    for label, motion in cases.items():
        for method in worst:
            plan = capriole.plan(motion, method=method, check=False, trials=0)
            worst[method] = max(worst[method], _off_the_surface(plan))
            for leg, axes in panels.items() if label == "`canter`" else ():
                axes.plot(plan.t, 100 * plan.foot[:, LEGS.index(leg), 2], label=method)
                axes.set(title=f"{leg} foot, built-in canter", xlabel="s", ylabel="height, cm")
    panels["FL"].legend()
    figure.savefig(FIGURES / "foot_height.png", dpi=100)
    ours, alone = worst.values()
    publish(
        "foot_height", f"A standing foot is at most {alone:.2g} mm off the surface, against {ours:.2g} mm with both."
    )


def momentum() -> None:
    results, figure = [], Figure((9, 3), layout="constrained")
    for axes, method in zip(figure.subplots(1, 2, sharey=True), ("cen-wbd", "srbm-ik"), strict=True):
        plan = capriole.plan("twist", method=method, check=False, trials=0)
        axes.plot(plan.t, plan.cen_momentum[:, 5], linewidth=4, alpha=0.4, label="centroidal: what the forces give")
        axes.plot(plan.t, plan.momentum[:, 5], label="whole body: what the motion needs")
        axes.set(title=f"{method}, twist", xlabel="s", ylabel="angular momentum about z, N·m·s")
        flight = np.flatnonzero(plan.contact.sum(axis=1) == 0)[1:]
        verdict = "passes" if plan.meta["audit"]["passed"] else "fails"
        results.append(f"`{method}` has {plan.momentum[flight, 5].mean():.2f} N·m·s in flight, and {verdict} the audit")
    axes.legend(loc="lower center", fontsize=8)
    figure.savefig(FIGURES / "momentum.png", dpi=100)
    publish("momentum", "; ".join(results) + ".")


if __name__ == "__main__":
    foot_height()
    momentum()
