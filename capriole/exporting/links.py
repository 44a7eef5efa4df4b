"""A description's links as MuJoCo and Isaac Lab number them, and how each link moves."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from robots.importing.repairs import UPRIGHT
from robots.importing.tree import parse_xml, vector
from robots.robot import Robot
from robots.urdf import parse_model
from trajectories.trajectory import Trajectory


class Order(NamedTuple):
    joints: list[str]
    bodies: list[str]  # the trunk first


class LinkStates(NamedTuple):
    """Frames × links × 3 or 4, in world axes."""

    position: Array  # of the link's origin
    quat_xyzw: Array
    origin_velocity: Array
    com_velocity: Array
    angular_velocity: Array


class Links:
    def __init__(self, robot: Robot) -> None:
        tree = parse_xml(robot.urdf, robot.name)
        self._robot, self._source = robot, parse_model(robot.urdf, robot.name)
        self._frames = {frame.name: frame for frame in self._source.frames if frame.type == pin.FrameType.BODY}
        self._inertials = {link.attrib["name"]: link.find("inertial") for link in tree.findall("link")}
        self._joints = tree.findall("joint")
        self._from_mjcf = tree.find("joint/dynamics[@armature]") is not None
        self.names = [name for name in self._frames if not name.endswith(UPRIGHT)]

    def in_mujoco_order(self) -> Order:
        """Depth first. The bodies are all that an MJCF had, or a URDF's trunk and twelve moving links."""

        def below(link: str) -> Iterator[ET.Element]:
            for joint in self._joints_on(link):
                yield from (joint, *below(_child(joint)))

        return self._order([joint for joint in below(self.names[0]) if self._starts_body(joint)])

    def in_isaac_order(self) -> Order:
        """Breadth first, and by the joints' names. Its importer merges fixed links, but for `dont_collapse` ones."""
        joints = self._isaac_body(self.names[0])[1]
        for joint in joints:
            joints.extend(self._isaac_body(_child(joint))[1])
        return self._order(joints)

    def states(self, frames: Trajectory, names: list[str]) -> LinkStates:
        model = self._robot.model.copy()
        ours = {1: 1} | {self._source.getJointId(name): 2 + j for j, name in enumerate(self._robot.joint_names)}
        ids = [
            model.addFrame(pin.Frame(link.name, ours[link.parentJoint], 0, link.placement, pin.FrameType.BODY))
            for link in map(self._frames.__getitem__, names)
        ]
        data, poses, twists = model.createData(), np.empty((len(frames.t), len(ids), 7)), []
        for pose, q, v in zip(poses, frames.q, frames.v, strict=True):
            pin.forwardKinematics(model, data, q, v)
            pose[:] = [pin.SE3ToXYZQUAT(pin.updateFramePlacement(model, data, link)) for link in ids]
            twists.append([pin.getFrameVelocity(model, data, link, pin.LOCAL_WORLD_ALIGNED).vector for link in ids])
        linear, angular = np.split(np.array(twists), 2, axis=2)
        upright = np.array([0, 0, 0, 1])
        turns = np.stack([rotations.continuous(link, upright) for link in poses[..., 3:].swapaxes(0, 1)], axis=1)
        levers = np.einsum("flij,lj->fli", rotations.matrix(turns), [self._centre_of_mass(name) for name in names])
        states = (poses[..., :3], turns, linear, linear + np.cross(angular, levers), angular)
        return LinkStates(*(values.astype(np.float32) for values in states))

    def _order(self, joints: list[ET.Element]) -> Order:
        moving = [joint.attrib["name"] for joint in joints if joint.get("name") in self._robot.joint_names]
        return Order(moving, [self.names[0], *map(_child, joints)])

    def _joints_on(self, link: str) -> list[ET.Element]:
        return [joint for joint in self._joints if joint.findall("parent")[0].get("link") == link]

    def _starts_body(self, joint: ET.Element) -> bool:
        was_body = self._from_mjcf and self._inertials[_child(joint)] is not None
        return was_body or joint.get("name") in self._robot.joint_names

    def _isaac_body(self, link: str) -> tuple[list[str], list[ET.Element]]:
        """This link and those that are merged into it, and the joints that lead on to other bodies."""
        merged, onward = [link], []
        for part in merged:
            for joint in self._joints_on(part):
                if self._starts_body(joint) or joint.get("dont_collapse") == "true":
                    onward.append(joint)
                else:
                    merged.append(_child(joint))
        return merged, sorted(onward, key=lambda joint: joint.attrib["name"])

    def _centre_of_mass(self, link: str) -> Array:
        """In the link's frame, with all that Isaac Lab merges into it."""
        mass, moment = 0.0, np.zeros(3)
        for part in self._isaac_body(link)[0]:
            if (inertial := self._inertials[part]) is not None:
                own = vector(inertial.find("mass"), "value", "0")[0]
                placement = self._frames[link].placement.actInv(self._frames[part].placement)
                mass, moment = mass + own, moment + own * placement.act(vector(inertial.find("origin"), "xyz", "0 0 0"))
        return moment / (mass or 1)


def _child(joint: ET.Element) -> str:
    return joint.findall("child")[0].attrib["link"]
