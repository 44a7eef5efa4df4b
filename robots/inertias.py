"""Change a model's masses: the `[links]` tables replace a link's, and `payload` adds to the trunk's."""

import numpy as np
import pinocchio as pin

from capriole_common.conventions import JOINTS, LEG_JOINTS, Array
from capriole_common.readers.table import Table

LINKS = ("trunk", *LEG_JOINTS, *JOINTS)
_LINK_KEYS = ("mass", "com", "inertia")
_TRUNK = 1  # Pinocchio's joint


def replace_links(model: pin.Model, links: Table, stand: Array) -> None:
    """A link is named by the joint that moves it. `abad`, `hip` and `knee` give FR's, and are mirrored to the rest."""
    for part, name in enumerate(LEG_JOINTS):
        if name in links:
            for leg in range(4):
                _replace(model, 2 + 3 * leg + part, links.table(name, _LINK_KEYS), _mirror(model, leg, part, stand))
    for joint, name in enumerate(("trunk", *JOINTS), _TRUNK):
        if name in links:
            _replace(model, joint, links.table(name, _LINK_KEYS), np.eye(3))


def add_payload(model: pin.Model, owner: Table, centre: Array) -> None:
    """Fix the point mass that `owner` has under `payload` to the trunk, by default at `centre`."""
    if isinstance(owner.value("payload", 0.0), dict):
        payload = owner.table("payload", ("mass", "position"))
        mass, position = payload.number("mass", None, 0, 500), payload.vector("position", (3,), centre, -2, 2)
    else:
        mass, position = owner.number("payload", 0.0, 0, 500), centre
    if mass:
        model.inertias[_TRUNK] = model.inertias[_TRUNK] + pin.Inertia(mass, position, np.zeros((3, 3)))


def _replace(model: pin.Model, joint: int, link: Table, mirror: Array) -> None:
    old = model.inertias[joint]
    mass = link.number("mass", old.mass, 1e-6, 1e3)
    com = mirror @ link.vector("com", (3,), None, -2, 2) if "com" in link else old.lever.copy()
    if "inertia" in link:
        xx, yy, zz, xy, xz, yz = np.append(link.vector("inertia", (3, 6)), [0, 0, 0])[:6]
        inertia = mirror @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ mirror.T
        if np.linalg.eigvalsh(inertia).min() <= 0:
            link.fail("inertia is not positive definite; give [ixx, iyy, izz] or [ixx, iyy, izz, ixy, ixz, iyz]")
    elif old.mass > 0:
        inertia = old.inertia * mass / old.mass
    else:
        link.fail("the description gives this link no inertia to scale; add `inertia = [ixx, iyy, izz]`")
    model.inertias[joint] = pin.Inertia(mass, com, inertia)


def _mirror(model: pin.Model, leg: int, part: int, stand: Array) -> Array:
    """From the frame of FR's link to that of this leg's. A hind thigh and shank turn round only if the knee does."""
    data = model.createData()
    pin.forwardKinematics(model, data, np.concatenate([[0, 0, 0, 0, 0, 0, 1], stand]))
    knee_ahead = [data.oMi[4 + 3 * i].translation[0] > data.oMi[3 + 3 * i].translation[0] for i in (0, leg)]
    backwards = leg >= 2 and (part == 0 or knee_ahead[0] != knee_ahead[1])
    pin.forwardKinematics(model, data, pin.neutral(model))
    reflection = np.diag([-1.0 if backwards else 1.0, -1.0 if leg % 2 else 1.0, 1.0])
    return data.oMi[2 + 3 * leg + part].rotation.T @ reflection @ data.oMi[2 + part].rotation
