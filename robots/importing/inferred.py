"""Settings that a robot's file may leave out, and that its trajectories must carry without its meshes."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, JOINTS
from capriole_common.readers.table import Table
from robots.importing.repairs import fitted_foot_radius
from robots.importing.tree import essential_urdf, vector
from robots.inertias import is_solid
from robots.settings import skeleton_of
from robots.urdf import Skeleton

_USUAL_FREE_SPEED = 5.0  # natural units: 24 rad/s for a Go2, whose hips reach 30 and whose knees 16
_MOST_DAMPING = 0.25  # the share of the torque that friction can take at the free speed


def inferred_settings(robot: ET.Element, file: Path | None, table: Table) -> tuple[dict[str, Any], list[str]]:
    """The settings, over which those in `table` go, and a warning for each that is only a guess."""
    skeleton = skeleton_of(essential_urdf(robot), table)
    model, settings, guesses = skeleton.model, dict[str, Any](), []
    foot = model.frames[model.getFrameId("FR_foot")].placement.translation
    if "foot_radius" not in table and not skeleton.foot_radius:
        radius = fitted_foot_radius(robot, file, skeleton.joint_names[2], foot, table.where)
        settings |= {"foot_radius": radius} if radius else {}

    links = zip(("trunk", *JOINTS), list(model.inertias)[1:], strict=True)
    given = _written(table, "links")
    points = {
        name: {"mass": round(link.mass, 9)}
        for name, link in links
        if link.mass > 0 and not is_solid(link) and not {name, name.partition("_")[2]} & set(given)
    }
    if points:
        settings["links"] = points
        guesses.append(
            f"{', '.join(points)} have no inertia, so each is taken as a box; give `inertia` under [links.…]"
        )

    joints = {joint.get("name"): joint.find("dynamics[@armature]") for joint in robot.findall("joint")}
    dynamics = [joints[name] for name in skeleton.joint_names]
    if all(element is not None for element in dynamics):
        leg = np.linalg.norm(foot) + np.linalg.norm(model.jointPlacements[4].translation)
        motor = _written(table, "motor")
        written = Table(motor, f"{table.where}: motor", motor)
        settings["motor"] = _mjcf_motors(dynamics, skeleton, float(leg), written, guesses)
    return settings, guesses


def _mjcf_motors(
    dynamics: list[ET.Element | None], skeleton: Skeleton, leg: float, written: Table, guesses: list[str]
) -> dict[str, Any]:
    """An MJCF has armature and friction, but no speed limit, and its damping may stand for a controller's."""
    armature, dry, viscous = (
        np.array([vector(element, key, "0")[0] for element in dynamics]) for key in ("armature", "friction", "damping")
    )
    speed = round(_USUAL_FREE_SPEED * float(np.sqrt(EARTH_GRAVITY / leg)))
    motor: dict[str, Any] = {"dry": dry.tolist()} | ({"armature": armature.tolist()} if armature.all() else {})
    torque = np.resize(written.vector("clamp", (1, 3, 12)), 12) if "clamp" in written else skeleton.effort
    if not skeleton.velocity.any() and "free_speed" not in written:
        motor["free_speed"] = speed
        guesses.append(f"an MJCF has no speed limit, so {speed} rad/s is assumed; give `free_speed` under [motor]")
    if ((viscous * speed <= _MOST_DAMPING * torque) | (torque <= 0)).all():
        motor["viscous"] = viscous.tolist()
    elif "viscous" not in written:
        guesses.append(
            f"a damping of {viscous.max():g} N·m·s/rad is too much to be friction, and is left out; "
            "give `viscous` under [motor]"
        )
    return motor


def _written(table: Table, key: str) -> dict[str, Any]:
    value = table.data.get(key)
    return value if isinstance(value, dict) else {}
