"""A scene's holes and friction are kept, its own shapes are flown on, and what terrain cannot hold is refused."""

import itertools
import json

import mujoco
import numpy as np
import pytest
from scipy.spatial import ConvexHull

import capriole
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from capriole_common.errors import InputError
from robots.terrain_spec import terrain_from_record

PLANE = '<geom type="plane" size="0 0 1"/>'
STILL = [{"duration": 0.1, "contacts": ["FR", "FL", "HR", "HL"]}]


def mesh(*boxes):
    """One mesh of boxes, each of which is the spans of its x, y and z. Boxes that share corners are one part."""
    vertices, faces = [], []
    for box in boxes:
        hull = ConvexHull(corners := np.array(list(itertools.product(*box))))
        for face, plane in zip(hull.simplices, hull.equations, strict=True):
            outward = np.cross(*(corners[face[1:]] - corners[face[0]])) @ plane[:3] > 0
            faces.append(len(vertices) + (face if outward else face[::-1]))
        vertices += list(corners)
    vertex, face = (" ".join(map(str, np.ravel(numbers))) for numbers in (vertices, faces))
    return f'<asset><mesh name="m" vertex="{vertex}" face="{face}"/></asset>', '<geom name="g" type="mesh" mesh="m"/>'


SLABS = ((-1, 0.8), (-1, 1), (-0.1, 0)), ((1.2, 3), (-1, 1), (-0.1, 0))
BRIDGE = (0.8, 1.2), (0.6, 1), (-0.1, 0)  # it joins them, so that the mesh is not convex


@pytest.fixture
def motion(tmp_path):
    def write(head, geoms, **keys):
        (tmp_path / "scene.xml").write_text(f"<mujoco>{head}<worldbody>{geoms}</worldbody></mujoco>")
        scene = {"kind": "scene", "file": tmp_path / "scene.xml"}
        return capriole.load_motion({"robot": "go2", "terrain": [scene], **(keys or {"phase": STILL})})

    return write


def stored(motion):
    return terrain_from_record(json.loads(json.dumps(motion.terrain_record, allow_nan=False)))


def simulated_ground(motion, x, y, **scenario):
    """The height and the friction of what a falling foot would meet."""
    plant = World.of(capriole.plan(motion, trials=0)).spawn(Scenario(**scenario)).plant
    geom = np.zeros(1, np.int32)
    depth = mujoco.mj_ray(plant.model, plant.data, [x, y, 2], [0, 0, -1], None, 1, -1, geom)
    return 2 - depth, plant.model.geom_friction[geom[0], 0]


@pytest.mark.parametrize("boxes", [SLABS, (*SLABS, BRIDGE)])
def test_a_hole_in_a_mesh_is_a_gap_to_the_planner_and_to_the_simulator(motion, boxes):
    read = motion(*mesh(*boxes))
    assert stored(read).is_gap([[0.7, 0], [0.82, 0], [1.18, 0], [1.3, 0], [3.5, 0]]).tolist() == [0, 1, 1, 0, 1]
    assert simulated_ground(read, 1, 0)[0] < -0.9
    assert simulated_ground(read, 1.5, 0)[0] == pytest.approx(0, abs=1e-4)


def test_the_simulator_has_a_scenes_own_shapes_and_not_their_height_map(motion):
    read = motion("", PLANE + '<geom type="capsule" size="0.004" fromto="1 -1 0.1 1 1 0.1"/>')
    assert read.terrain.height([1, 0]) == 0, "it is thinner than a cell"
    assert simulated_ground(read, 1, 0)[0] == pytest.approx(0.104)


@pytest.mark.parametrize(
    ("head", "geom"),
    [
        ("", '<geom type="box" pos="2 0 -0.19" size="1 1 0.2" priority="2" friction="0.1"/>'),
        ("", '<geom type="cylinder" pos="2 0 0" size="1 0.01" friction="0.1"/>'),
        (
            '<contact><pair geom1="ice" geom2="foot" friction="0.1 0.1"/></contact>',
            '<geom name="ice" type="box" pos="2 0 0" size="1 1 0.01" contype="0" conaffinity="0"/>',
        ),
    ],
)
def test_each_surface_keeps_its_friction(motion, head, geom):
    read = motion(head, '<geom type="plane" size="0 0 1" friction="0.5"/>' + geom)
    assert stored(read).friction([[0, 0], [2, 0], [4, 0]], 0.6) == pytest.approx([0.5, 0.1, 0.5])
    assert [simulated_ground(read, x, 0)[1] for x in (2, 4)] == [0.1, 0.5]
    assert simulated_ground(read, 4, 0, friction=0.3)[1] == 0.3


def test_a_patch_that_is_level_with_the_floor_keeps_its_friction(motion):
    read = motion("", PLANE + '<geom type="box" pos="2 0 -0.1" size="1 1 0.1" friction="0.2"/>')
    assert stored(read).friction([[0, 0], [2, 0]], 0.6) == pytest.approx([0.6, 0.2])


def test_a_plan_on_ice_keeps_within_its_friction_and_the_audit_holds_it_to_that():
    trot = {"robot": "go2", "gait": {"name": "trot", "speed": 0.3, "strides": 3}}
    ice = [{"kind": "box", "x": [0.3, 3], "height": 0, "friction": 0.12}]
    careful, careless = capriole.plan(trot | {"terrain": ice}, trials=1), capriole.plan(trot, trials=0)
    on_ice = careful.contact & (careful.foot[:-1, :, 0] > 0.3)
    force = careful.force[on_ice]
    assert on_ice.any() and (np.hypot(force[:, 0], force[:, 1]) < 0.12 * force[:, 2] + 1).all()
    careless.meta["motion"]["terrain"] = ice
    assert [check.name for check in capriole.audit(careless).failures] == ["friction cone"]


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (mesh(SLABS[0], ((0.4, 0.8), (-1, 1), (0.5, 0.6))), 'mesh "g" overhangs the ground by 0.[56]'),
        (("", PLANE + '<body name="crate" pos="1 0 0.1"><freejoint/><geom size="0.1"/></body>'), '"crate" can move'),
        (("", PLANE + '<flexcomp name="mat" type="grid"/>'), '"mat" is soft'),
        (("", '<geom name="ramp" type="plane" size="0 0 1" euler="0 5 0"/>'), '"ramp" is not level'),
        (("", ""), "nothing in it"),
    ],
)
def test_what_the_terrain_cannot_hold_is_refused_by_name(motion, scene, message):
    with pytest.raises(InputError, match=message):
        motion(*scene)


def test_a_shape_in_the_air_is_an_overhang_and_so_is_what_stands_on_it(motion):
    bar = '<geom type="cylinder" fromto="1 -1 0.4 1 1 0.4" size="0.02"/>'
    terrain = motion("", PLANE + bar + '<geom type="box" pos="1 0 0.52" size="0.1 0.1 0.1"/>').terrain
    assert terrain.is_flat
    assert terrain.ceiling([[1, 0.5], [1.05, 0], [1.2, 0]]) == pytest.approx([0.38, 0.42, np.inf])


def test_a_ramp_and_a_stack_are_no_overhangs(motion):
    ramp = '<geom type="box" pos="2 0 0.25" size="1 0.5 0.02" euler="0 -15 0"/>'
    stack = "".join(f'<geom type="box" pos="0 2 {z}" size="0.5 0.5 0.2"/>' for z in (0.2, 0.6))
    assert motion("", PLANE + ramp + stack).terrain.height([[2, 0], [0, 2]]) == pytest.approx([0.271, 0.8], abs=0.002)
