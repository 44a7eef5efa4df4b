"""The paper's comparisons of planners: foot height against whole-body-only, and momentum against SRBM+IK."""

import numpy as np
from matplotlib.figure import Figure

import capriole
from benchmarks.paper import motions
from benchmarks.publish import FIGURES, publish, table
from capriole_common.conventions import LEGS
from trajectories.trajectory import Trajectory


def _worst(plan: Trajectory, *names: str) -> str:
    return f"{max(check['value'] for check in plan.meta['audit']['checks'] if check['name'] in names):.2g}"


def _verdict(plan: Trajectory) -> str:
    failed = [check["name"] for check in plan.meta["audit"]["checks"] if not check["passed"]]
    return "fails: " + ", ".join(failed) if failed else "passes"


def _seconds(plan: Trajectory) -> str:
    return f"{sum(row['centroidal_seconds'] + row['whole_body_seconds'] for row in plan.meta['rounds']):.1f}"


def foot_height() -> None:
    """Only the built-in canter is drawn: nothing computed from the dog's clip is kept but these few numbers."""
    paper, rows = motions(), []
    cases = {"`canter`": capriole.load_motion("canter")} | dict(paper[name] for name in ("canter", "parkour"))
    figure = Figure((9, 3), layout="constrained")
    panels = dict(zip(("FL", "HR"), figure.subplots(1, 2, sharey=True), strict=True))
    for label, motion in cases.items():
        for method in ("cen-wbd", "wbd"):
            plan = capriole.plan(motion, method=method, check=False)
            off = _worst(plan, "penetration", "standing on air")
            rows.append(
                [
                    label,
                    f"`{method}`",
                    off,
                    _worst(plan, "slip"),
                    f"{np.abs(plan.tau).max():.1f}",
                    _seconds(plan),
                    _verdict(plan),
                ]
            )
            for leg, axes in panels.items() if label == "`canter`" else ():
                axes.plot(plan.t, 100 * plan.foot[:, LEGS.index(leg), 2], label=method)
                axes.set(title=f"{leg} foot, built-in canter", xlabel="s", ylabel="height, cm")
    panels["FL"].legend()
    figure.savefig(FIGURES / "foot_height.png", dpi=100)
    header = ["Motion", "Method", "Foot off the surface, mm", "Slip, mm", "Peak torque, N·m", "Time, s", "Audit"]
    publish("foot_height", table(header, rows))


def momentum() -> None:
    rows, figure = [], Figure((9, 3), layout="constrained")
    for axes, method in zip(figure.subplots(1, 2, sharey=True), ("cen-wbd", "srbm-ik"), strict=True):
        plan = capriole.plan("twist", method=method, check=False)
        axes.plot(plan.t, plan.cen_momentum[:, 5], linewidth=4, alpha=0.4, label="centroidal: what the forces give")
        axes.plot(plan.t, plan.momentum[:, 5], label="whole body: what the motion needs")
        axes.set(title=f"{method}, twist", xlabel="s", ylabel="angular momentum about z, N·m·s")
        flight = np.flatnonzero(plan.contact.sum(axis=1) == 0)[1:]
        means = (f"{values[flight, 5].mean():.2f}" for values in (plan.cen_momentum, plan.momentum))
        residual = f"{plan.residuals()['angular_momentum']:.3g}"
        rows.append([f"`{method}`", *means, residual, "passes" if plan.meta["audit"]["passed"] else "fails"])
    axes.legend(loc="lower center", fontsize=8)
    figure.savefig(FIGURES / "momentum.png", dpi=100)
    publish("momentum", table(["Method", "Centroidal, N·m·s", "Whole body, N·m·s", "Residual", "Audit"], rows))


if __name__ == "__main__":
    foot_height()
    momentum()
