"""Change a model's masses: the `[links]` tables replace a link's, and `payload` adds to the trunk's."""

import numpy as np
import pinocchio as pin

from capriole_common.conventions import JOINTS, LEG_JOINTS, Array
from capriole_common.readers.table import Faults, Table
from robots.solids import Box, Solid

LINKS = ("trunk", *LEG_JOINTS, *JOINTS)
_LINK_KEYS = ("mass", "com", "inertia")
_TRUNK = 1  # Pinocchio's joint


def replace_links(model: pin.Model, links: Table, stand: Array, faults: Faults) -> None:
    """A link is named by the joint that moves it. `abad`, `hip` and `knee` give FR's, and are mirrored to the rest."""
    shared = [(name, 2 + 3 * leg + part) for part, name in enumerate(LEG_JOINTS) for leg in range(4)]
    for name, joint in [*shared, *zip(("trunk", *JOINTS), range(_TRUNK, 14), strict=True)]:
        if name in links:
            mirror = _mirror(model, *divmod(joint - 2, 3), stand) if name in LEG_JOINTS else np.eye(3)
            faults.read(_replace, model, joint, faults.table(links, name, _LINK_KEYS), mirror, instead=None)
    parts = zip(("trunk", *LEG_JOINTS * 4), ("trunk", *JOINTS), list(model.inertias)[1:], strict=True)
    massless = [part for part, name, link in parts if link.mass <= 0 and part not in links and name not in links]
    if massless:
        tables = ", ".join(f"[links.{part}]" for part in dict.fromkeys(massless))
        file = links.where.removesuffix(": links")
        faults.messages.append(f"{file}: the description has links with no mass; add `mass = …` under {tables}")


def is_solid(link: pin.Inertia) -> bool:
    """Whether it has inertia about every axis, as no point or line has."""
    return bool(link.mass > 0 and np.linalg.eigvalsh(link.inertia).min() > 1e-9 * link.mass)


def add_payload(model: pin.Model, owner: Table, centre: Array) -> list[Solid]:
    """Fix what `owner` has under `payload` to the trunk, by default at `centre`. With a `size` it is a solid box."""
    if not isinstance(owner.value("payload", 0.0), dict):
        mass, position, size = owner.number("payload", 0.0, 0, 500), centre, np.zeros(3)
    else:
        payload = owner.table("payload", ("mass", "position", "size"))
        mass, position = payload.number("mass", None, 0, 500), payload.vector("position", (3,), centre, -2, 2)
        size = payload.vector("size", (3,), None, 1e-3, 5) if "size" in payload else np.zeros(3)
    if mass:
        spread = pin.Inertia.FromBox(mass, *size).inertia
        model.inertias[_TRUNK] = model.inertias[_TRUNK] + pin.Inertia(mass, position, spread)
    return [Box(0, position, size)] if size.any() else []


def _replace(model: pin.Model, joint: int, link: Table, mirror: Array) -> None:
    old = model.inertias[joint]
    mass = link.number("mass", old.mass or None, 1e-6, 1e3)
    if not is_solid(old):
        box = _box(model, joint)
        old = pin.Inertia(1.0, old.lever if old.mass > 0 else box.lever, box.inertia)
    com = mirror @ link.vector("com", (3,), None, -2, 2) if "com" in link else old.lever.copy()
    if "inertia" in link:
        xx, yy, zz, xy, xz, yz = np.append(link.vector("inertia", (3, 6)), [0, 0, 0])[:6]
        inertia = mirror @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ mirror.T
        if np.linalg.eigvalsh(inertia).min() <= 0:
            link.fail("inertia is not positive definite; give [ixx, iyy, izz] or [ixx, iyy, izz, ixy, ixz, iyz]")
    else:
        inertia = old.inertia * mass / old.mass
    model.inertias[joint] = pin.Inertia(mass, com, inertia)


def _box(model: pin.Model, joint: int) -> pin.Inertia:
    """Of one kilogram, spread through a box round this joint and the joints or the foot that its link carries."""
    ends = [model.jointPlacements[child].translation for child in model.children[joint]]
    ends += [frame.placement.translation for frame in model.frames if frame.parentJoint == joint]
    points = np.array(ends if joint == _TRUNK else [np.zeros(3), *ends])
    thickness = (0.5 if joint == _TRUNK else 0.2) * np.linalg.norm(model.jointPlacements[4].translation)
    box = pin.Inertia.FromBox(1.0, *np.ptp(points, axis=0) + thickness)
    return pin.Inertia(1.0, (points.min(axis=0) + points.max(axis=0)) / 2, box.inertia)


def _mirror(model: pin.Model, leg: int, part: int, stand: Array) -> Array:
    """From the frame of FR's link to that of this leg's. A hind thigh and shank turn round only if the knee does."""
    data = model.createData()
    pin.forwardKinematics(model, data, np.concatenate([[0, 0, 0, 0, 0, 0, 1], stand]))
    knee_ahead = [data.oMi[4 + 3 * i].translation[0] > data.oMi[3 + 3 * i].translation[0] for i in (0, leg)]
    backwards = leg >= 2 and (part == 0 or knee_ahead[0] != knee_ahead[1])
    pin.forwardKinematics(model, data, pin.neutral(model))
    reflection = np.diag([-1.0 if backwards else 1.0, -1.0 if leg % 2 else 1.0, 1.0])
    return data.oMi[2 + 3 * leg + part].rotation.T @ reflection @ data.oMi[2 + part].rotation
