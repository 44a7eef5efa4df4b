"""The paper's comparisons in closed loop: three controllers on the twist, and two planners under one controller."""

import matplotlib.pyplot as plt
import numpy as np
import pinocchio as pin

import capriole
from benchmarks.flights import ERROR_HEADER, RIVAL_CONVEX, RIVAL_PD, errors, success, swept, world_of
from benchmarks.publish import FIGURES, publish, table
from capriole.simulation.lockstep import simulate
from capriole.simulation.world import World
from capriole_common.conventions import Array
from runtime.settings import Settings

RUNS, SEED = 20, 6200
OURS = Settings(solver="condensed")
CONTROLLERS = {
    "full centroidal MPC": OURS,
    "convex MPC": RIVAL_CONVEX,
    "joint PD with feed-forward": RIVAL_PD,
    "joint PD alone": Settings(controller="pd", feedforward=False, pd_kp=5, pd_kd=0.69),
}
HARDER = ("backflip", "barrel_roll", "parkour")
HARDER_RUNS = 10

Curves = tuple[Array, Array, Array]  # time, yaw in degrees, angular momentum about the vertical


def curves(world: World, t: Array, q: Array, v: Array) -> Curves:
    model, data = world.robot.model, world.robot.model.createData()
    yaw = np.degrees(np.unwrap(2 * np.arctan2(q[:, 5], q[:, 6])))
    spin = [pin.computeCentroidalMomentum(model, data, *state).angular[2] for state in zip(q, v, strict=True)]
    return t, yaw - yaw[0], np.array(spin)


def fly(world: World, settings: Settings) -> tuple[Curves, list[str]]:
    """The default scenario's curves, and a row of figures."""
    flight = simulate(world, settings)
    t, yaw, _ = flown = curves(world, flight.truth.t, flight.truth.q, flight.truth.v)
    landing = t[:-1][(t[:-1] > world.first_apex) & flight.truth.contact.any(axis=1)][0]
    planned = curves(world, world.plan.t, world.plan.q, world.plan.v)
    tracking = np.sqrt(np.mean((np.interp(planned[0], t, yaw) - planned[1]) ** 2))
    momenta = [np.interp(world.first_apex, time, values) for time, _, values in (flown, planned)]
    summary = swept(world, settings, RUNS, SEED, "rough")
    figures = [f"{momenta[0]:.2f} of {momenta[1]:.2f}", f"{np.interp(landing, t, yaw):.0f}", f"{tracking:.1f}"]
    return flown, [*figures, success(summary.summary()), *errors(summary)]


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
    baseline = World.of(capriole.plan("twist", method="srbm-ik", check=False))
    results["full centroidal MPC on the SRBM+IK plan"] = fly(baseline, OURS)
    header = ["", "Momentum in flight, kg·m²/s", "Yaw at touchdown, °", "RMS yaw error, °", "Success", *ERROR_HEADER]
    publish("controllers", table(header, [[name, *row] for name, (_, row) in results.items()]))
    plot(curves(ours, ours.plan.t, ours.plan.q, ours.plan.v), {name: flown for name, (flown, _) in results.items()})

    rows = [
        [name, *(str(swept(world_of(motion), settings, HARDER_RUNS, SEED, "rough").successes) for motion in HARDER)]
        for name, settings in CONTROLLERS.items()
    ]
    publish("controllers-harder", table([f"Successes of {HARDER_RUNS}", *(f"`{motion}`" for motion in HARDER)], rows))


if __name__ == "__main__":
    main()
