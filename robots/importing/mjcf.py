"""Turn a MuJoCo model into a URDF. MuJoCo's own compiler resolves its defaults, classes and angles."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.errors import InputError, warn
from robots.importing.packages import own_package
from robots.importing.tree import add_joint, add_origin, numbers, read_xml

_SECTIONS = ("compiler", "default", "asset", "worldbody", "actuator")
_MOST_INCLUDES = 50
_MOST_PARTS = 5000  # bodies, geoms, assets and so on: MuJoCo's time grows with their square
_MOST_HEIGHTS = 2000**2  # in its height fields
_GEOM, _JOINT = mujoco.mjtGeom, mujoco.mjtJoint


def urdf_of(root: ET.Element, file: Path) -> ET.Element:
    """`root` is the MJCF in `file`. A joint's `<dynamics>` also gets its armature; a limit that is not given is 0."""
    text = _essential(root, file)
    with compiling(file):
        spec = mujoco.MjSpec.from_string(text)
        folder = file.parent / spec.meshdir
        meshes = {mesh.name or Path(mesh.file).stem: (folder / mesh.file, mesh.scale.copy()) for mesh in spec.meshes}
        drawn = _without_meshes(spec, set())
        model = weighed = spec.compile()
        if needed := {name for body, name in drawn.values() if not body.explicitinertial and meshes[name][0].is_file()}:
            whole = mujoco.MjSpec.from_string(text)
            whole.meshdir = str(folder.absolute())
            _without_meshes(whole, needed)
            weighed = whole.compile()

    moving = np.bincount(model.body_rootid[model.jnt_bodyid], minlength=1)
    bodies = [body for body in range(1, model.nbody) if model.body_rootid[body] == moving.argmax()]
    robot = ET.Element("robot", name=root.get("model", file.stem))
    names = {body: model.body(body).name or f"body_{body}" for body in bodies}
    anchors = dict.fromkeys(bodies, pin.SE3.Identity())  # of each link's frame, in its body's
    for body in bodies:
        link = ET.SubElement(robot, "link", name=names[body])
        if body != bodies[0]:
            parent = int(model.body_parentid[body])
            placement = anchors[parent].inverse() * _pose(model.body_pos[body], model.body_quat[body])
            if model.body_jntnum[body] > 1:
                raise InputError(f'{file}: the body "{names[body]}" has several joints; give each a body of its own')
            if model.body_jntnum[body]:
                anchors[body] = pin.SE3(np.eye(3), model.jnt_pos[model.body_jntadr[body]])
                _add_hinge(robot, model, model.body_jntadr[body], names[parent], names[body], placement * anchors[body])
            else:
                add_joint(robot, f"{names[body]}_fixed", "fixed", names[parent], names[body], placement)
        _add_inertial(link, weighed, body, anchors[body])
        for geom in np.flatnonzero(model.geom_bodyid == body):
            mesh = drawn.get(model.geom(geom).name)
            _add_shape(link, model, int(geom), anchors[body], meshes[mesh[1]] if mesh else None)
    return robot


@contextmanager
def compiling(file: Path) -> Iterator[None]:
    """MuJoCo's errors and warnings become ours, about this file."""
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(lambda message: warn(f"{file}: MuJoCo: {message}"))  # or it writes a log file here
    try:
        yield
    except (ValueError, KeyError) as error:
        reason = " ".join(str(error).split())[:300]
        raise InputError(f"{file}: MuJoCo cannot read it ({reason}); correct that") from None
    finally:
        mujoco.set_mju_user_warning(handler)


def insert_includes(root: ET.Element, file: Path) -> None:
    """It then refuses a model that is too large to compile."""
    package = own_package(file)
    for count in range(_MOST_INCLUDES + 1):
        _check_size(root, file)
        parent = next((element for element in root.iter() if element.find("include") is not None), None)
        if parent is None:
            break
        index = [child.tag for child in parent].index("include")
        path = (file.parent / parent[index].get("file", "")).resolve()
        if not path.is_relative_to(package) or count == _MOST_INCLUDES:
            raise InputError(f"{file}: it includes {path}, which is outside {package} or includes itself; move it")
        parent[index : index + 1] = list(read_xml(path))


def _check_size(root: ET.Element, file: Path) -> None:
    def product(element: ET.Element, *keys: str) -> float:
        words = [word for key in keys for word in element.get(key, "").split()[:3]]
        return math.prod(max(float(word), 1) for word in words if word.lstrip("+").isdecimal())

    def parts(element: ET.Element) -> float:
        return 1 + product(element, "count") * max(sum(map(parts, element)), "count" in element.attrib)

    if parts(root) > _MOST_PARTS:
        raise InputError(
            f"{file}: it is past the limit of {_MOST_PARTS} elements, counting each copy that <replicate> makes; keep "
            "the robot, and the shapes near the motion"
        )
    if sum(product(field, "nrow", "ncol") for field in root.iter("hfield")) > _MOST_HEIGHTS:
        raise InputError(f"{file}: its height fields are past the limit of {_MOST_HEIGHTS} values; crop them")


def _drop_scenery(root: ET.Element, file: Path) -> None:
    """Keep of the world only the tree with the most joints."""
    parts = [(world, part) for world in root.findall("worldbody") for part in world]
    robot = max((part for _, part in parts), key=lambda part: len(part.findall(".//joint")), default=None)
    solids = [geom for _, part in parts if part is not robot for geom in part.iter("geom") if not _is_floor(geom)]
    for world, part in parts:
        if part is not robot:
            world.remove(part)
    if solids:
        warn(
            f"{file}: only the robot is read, without its scene's ground and obstacles ({len(solids)} in all). Plans "
            'are for a flat floor unless the motion has [[terrain]], such as this file with kind = "scene"; --plant '
            "flies them in the scene"
        )


def _is_floor(geom: ET.Element) -> bool:
    level = geom.attrib.keys().isdisjoint(("quat", "euler", "axisangle", "xyaxes", "zaxis"))
    return geom.get("type") == "plane" and level


def _essential(root: ET.Element, file: Path) -> str:
    """The robot alone, with its includes put in, and with no other file left to read but meshes."""
    insert_includes(root, file)
    _drop_scenery(root, file)
    paired = {pair.get(side) for pair in root.findall("contact/pair") for side in ("geom1", "geom2")}
    for geom in root.iter("geom"):
        if geom.get("name", "") in paired:
            geom.set("contype", "1")  # a pair collides whatever its geoms' own settings are
    root[:] = [section for section in root if section.tag in _SECTIONS]
    colours = {material.get("name"): material.get("rgba") for material in root.iter("material")}
    for element in root.iter():
        kept = [child for child in element if element.tag != "asset" or child.tag == "mesh"]
        element[:] = [child for child in kept if child.tag not in ("light", "camera", "flexcomp", "plugin", "material")]
        if colour := colours.get(element.attrib.pop("material", "")):
            element.attrib.setdefault("rgba", colour)
    return ET.tostring(root, encoding="unicode")


def _without_meshes(spec: Any, kept: set[str]) -> dict[str, tuple[Any, str]]:
    """Put a speck in the place of each mesh but these. By each such geom's name: its body, and the mesh that it had."""
    drawn = {}
    for number, geom in enumerate(spec.geoms):
        if geom.meshname and geom.meshname not in kept:
            geom.name = f"mesh geom {number}"
            drawn[geom.name] = geom.parent, geom.meshname
            geom.type, geom.meshname, geom.size = _GEOM.mjGEOM_SPHERE, "", [1e-3, 0, 0]
    for mesh in list(spec.meshes):
        if (mesh.name or Path(mesh.file).stem) not in kept:
            spec.delete(mesh)
    return drawn


def _pose(position: Any, wxyz: Any) -> pin.SE3:
    return pin.SE3(rotations.matrix(rotations.from_wxyz(wxyz)), np.array(position))


def _add_hinge(robot: ET.Element, model: Any, joint: int, parent: str, child: str, placement: pin.SE3) -> None:
    axis, dof = model.jnt_axis[joint], model.jnt_dofadr[joint]
    at_zero = placement * pin.SE3(pin.exp3(-model.qpos0[model.jnt_qposadr[joint]] * axis), np.zeros(3))
    hinge = "revolute" if model.jnt_limited[joint] else "continuous"
    kind = hinge if model.jnt_type[joint] == _JOINT.mjJNT_HINGE else "prismatic"
    element = add_joint(robot, model.joint(joint).name or f"{child}_joint", kind, parent, child, at_zero)
    ET.SubElement(element, "axis", xyz=numbers(axis))
    lower, upper = map(numbers, model.jnt_range[joint])
    ET.SubElement(element, "limit", lower=lower, upper=upper, effort=numbers(effort_limit(model, joint)), velocity="0")
    losses = {"damping": model.dof_damping, "friction": model.dof_frictionloss, "armature": model.dof_armature}
    ET.SubElement(element, "dynamics", {key: numbers(values[dof]) for key, values in losses.items()})


def effort_limit(model: Any, joint: int) -> float:
    """The most torque that the joint's actuators may give, or 0 if there is no limit."""
    limits = [np.abs(model.jnt_actfrcrange[joint]).min()] if model.jnt_actfrclimited[joint] else []
    for motor in np.flatnonzero((model.actuator_trnid[:, 0] == joint) & (model.actuator_trntype <= 1)):
        gear = abs(model.actuator_gear[motor, 0])
        if model.actuator_forcelimited[motor]:
            limits.append(gear * np.abs(model.actuator_forcerange[motor]).min())
        if model.actuator_ctrllimited[motor] and model.actuator_biastype[motor] == mujoco.mjtBias.mjBIAS_NONE:
            limits.append(gear * model.actuator_gainprm[motor, 0] * np.abs(model.actuator_ctrlrange[motor]).min())
    return float(min(limits, default=0.0))


def _add_inertial(link: ET.Element, model: Any, body: int, anchor: pin.SE3) -> None:
    inertial = ET.SubElement(link, "inertial")
    frame = anchor.inverse() * _pose(model.body_ipos[body], model.body_iquat[body])
    inertia = frame.rotation * model.body_inertia[body] @ frame.rotation.T
    add_origin(inertial, pin.SE3(np.eye(3), frame.translation))
    ET.SubElement(inertial, "mass", value=numbers(model.body_mass[body]))
    entries = {f"i{'xyz'[i]}{'xyz'[j]}": numbers(inertia[i, j]) for i in range(3) for j in range(i, 3)}
    ET.SubElement(inertial, "inertia", entries)


def _add_shape(link: ET.Element, model: Any, geom: int, anchor: pin.SE3, mesh: tuple[Path, Any] | None) -> None:
    kind, size = model.geom_type[geom], model.geom_size[geom]
    sphere, rod = ("sphere", {"radius": numbers(size[0])}), {"radius": numbers(size[0]), "length": numbers(2 * size[1])}
    if mesh:
        parts = [(0.0, ("mesh", {"filename": str(mesh[0].absolute()), "scale": numbers(mesh[1])}))]
    elif kind == _GEOM.mjGEOM_SPHERE:
        parts = [(0.0, sphere)]
    elif kind == _GEOM.mjGEOM_CYLINDER:
        parts = [(0.0, ("cylinder", rod))]
    elif kind == _GEOM.mjGEOM_CAPSULE:
        parts = [(0.0, ("cylinder", rod)), (size[1], sphere), (-size[1], sphere)]
    else:
        parts = [(0.0, ("box", {"size": numbers(2 * size)}))]
    placement = anchor.inverse() * _pose(model.geom_pos[geom], model.geom_quat[geom])
    for along, (tag, attributes) in parts:
        shape = ET.SubElement(
            link, "collision" if model.geom_contype[geom] or model.geom_conaffinity[geom] else "visual"
        )
        add_origin(shape, placement * pin.SE3(np.eye(3), np.array([0, 0, along])))
        ET.SubElement(ET.SubElement(shape, "geometry"), tag, attributes)
        ET.SubElement(ET.SubElement(shape, "material", name=""), "color", rgba=numbers(model.geom_rgba[geom]))
