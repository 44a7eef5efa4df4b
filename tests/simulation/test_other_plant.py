"""Flying on an MJCF that Capriole did not build."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import capriole
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from tests.command_line import capriole_json

HOP = Path(__file__).parent.parent / "released/2758f0c/go2_hop.npz"
FLOOR = '<geom type="plane" size="0 0 1" pos="0 0 -0.3"/>'
LEG = """
<body pos="{x}0.1934 {y}0.0465 0"><joint axis="1 0 0"/><geom size=".03" mass=".7" contype="0" conaffinity="0"/>
  <body pos="0 {y}0.0955 0"><joint axis="0 {y}1 0"/><geom size=".04" pos="0 0 -.03" mass="1.2"/>
    <body pos="0 0 -0.213"><joint axis="0 1 0"/><geom type="capsule" size=".01" fromto="0 0 0 0 0 -.15" mass=".14"/>
      <geom size=".022" pos="0 0 -.213" mass=".05" priority="1" friction="{friction}"/>
</body></body></body>"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plant(scenery="", friction=0.7, damping=0.1, armature=0.01, trunk=7.7):
    """Of a Go2's size, with no names, its legs in another order, and its right hips turning the other way."""
    legs = "".join(LEG.format(x=x, y=y, friction=friction) for x in "-+" for y in "+-")
    Path("plant.xml").write_text(f"""<mujoco><option cone="elliptic" impratio="100"/>
<default><joint damping="{damping}" armature="{armature}" frictionloss="0.2"/></default>
<worldbody>{scenery}<body><freejoint/><geom type="box" size=".19 .05 .06" mass="{trunk}"/>{legs}</body></worldbody>
</mujoco>""")
    return "plant.xml"


@pytest.mark.parametrize("scenery", ["", FLOOR + '<body pos="1 0 -.2"><freejoint/><geom size=".1"/></body>'])
def test_a_plan_lands_on_it_with_or_without_a_scene(capfd, scenery):
    status, result = capriole_json(capfd, "sim", HOP, "--plant", plant(scenery), "--set", "heading_deg=70")
    assert (status, result["plant"], result["plant_differences"]) == (0, "plant.xml", [])
    assert (result["scenario"]["friction"], result["scenario"]["belt_hz"]) == (0.7, 0)
    assert result["landing_attitude_error_deg"] < 10
    assert capriole.read_log(result["log"]).header["plant"] == "plant.xml"


@pytest.mark.parametrize(
    "foot", ['type="capsule" size=".022 .01"', 'type="box" size=".015 .015 .015"', 'type="mesh" mesh="ball"']
)
def test_a_foot_may_have_any_shape(foot):
    ball = '<asset><mesh name="ball" builtin="sphere" params="2" scale=".022 .022 .022"/></asset><worldbody>'
    text = Path(plant()).read_text().replace('size=".022"', foot)
    Path("plant.xml").write_text(text.replace("<worldbody>", ball))
    assert capriole.simulate(HOP, solver="condensed", plant="plant.xml").success
    world = World.of(capriole.load(HOP)).on("plant.xml")
    robot = world.spawn(Scenario().changed(world.own_settings | {"friction": 0.3}))
    for _ in range(20):
        robot.advance()
    assert set(robot.plant.data.contact.friction[:, 0]) == {0.3}


def test_its_joints_and_contacts_are_its_own_unless_they_are_set():
    world = World.of(capriole.load(HOP)).on(plant(friction=0.3, damping=2))
    for changes, friction in (({}, 0.3), ({"friction": 0.8}, 0.8)):
        robot = world.spawn(Scenario().changed(world.own_settings | changes))
        for _ in range(10):
            robot.advance()
        assert robot.plant.data.contact.friction[:, 0] == pytest.approx([friction] * 4)
    model = robot.plant.model
    assert np.all(model.dof_damping[6:] == 2) and np.all(model.dof_armature[6:] == 0.01)
    assert not world.robot.motors.viscous.any()


def test_a_blow_is_seen_by_a_trunk_that_the_file_lets_through_the_ground():
    file = Path(plant(FLOOR + '<geom type="box" size=".05 .03 .14" pos="0 0 -.16"/>'))
    file.write_text(file.read_text().replace('mass="7.7"', 'mass="7.7" contype="0" conaffinity="0"'))
    assert capriole.simulate(HOP, solver="condensed", plant=file).truth.strike


def test_its_scene_is_in_the_way():
    """The trunk's top is 0.38 m up when it stands, and 0.44 m at the top of the hop."""
    ceiling = '<body pos="0 0 .42"><geom type="box" size=".3 .3 .02"/></body>'
    run = capriole.simulate(HOP, plant=plant(FLOOR.replace("-0.3", "0") + ceiling))
    assert any("touched the ground" in failure for failure in run.failures)
    assert run.truth.strike.time > 0


def test_it_names_what_differs_and_advises_only_to_learn(caplog):
    file = plant(friction=0.45, damping=0.6, armature=0.03, trunk=10)
    found = World.of(capriole.load(HOP)).on(file).differences
    assert all(any(word in difference for difference in found) for word in ("0.45", "damping", "armature", "weighs"))
    assert all(difference in caplog.text for difference in found)
    assert "plan with" not in caplog.text and "capriole learn" in caplog.text


def test_a_sweeps_command_repeats_its_run_on_the_plant(capfd):
    words = ["--plant", plant(), "--runs", "1", "--profile", "lab", "--set", "friction=0.8", "--controller", "pd"]
    (swept,) = capriole_json(capfd, "sweep", HOP, *words)[1]["results"]
    repeated = capriole_json(capfd, *shlex.split(swept["command"])[1:])[1]
    assert swept["scenario"]["floor_ms"] == 20
    assert all(repeated[key] == swept[key] for key in ("yaw_error_deg", "scenario"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mujoco>", "robot>", "takes an MJCF"),
        ("<freejoint/>", "", "give the robot's trunk a <freejoint/>"),
        ('<joint axis="1 0 0"/>', "", "no four legs"),
        ("-0.213", "-0.4", "plan with --robot plant.xml"),
        ("<worldbody>", '<worldbody><geom size=".1" pos="5 0 0"/>', "no ground where the plan starts"),
        ('priority="1"', 'contype="2" conaffinity="2"', "pass through the ground"),
        ("damping", "dampign", "MuJoCo cannot read it"),
    ],
)
def test_a_bad_file_is_refused_with_the_fix(capfd, old, new, message):
    Path(plant()).write_text(Path("plant.xml").read_text().replace(old, new))
    status, result = capriole_json(capfd, "sim", HOP, "--plant", "plant.xml")
    assert status == 2 and message in result["error"] and [path.name for path in Path().iterdir()] == ["plant.xml"]


def test_unitrees_own_model_is_flown_as_it_is(shared_file):
    run = capriole.simulate(HOP, plant=shared_file("go2/unitree_mujoco_go2.xml"))
    assert run.success and "a friction of 0.4" in run.plant["plant_differences"][0]
    assert "resist turning" in run.plant["plant_differences"][1]
