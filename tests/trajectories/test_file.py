import csv
import json

import numpy as np
import pytest

import capriole
from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError
from trajectories.trajectory import INTERVAL_ARRAYS, KNOT_ARRAYS


def test_a_saved_trajectory_loads_the_same(planned, tmp_path):
    plan = capriole.load(planned("twist"))
    capriole.save(plan, tmp_path / "new folder" / "copy.npz")
    copy = capriole.load(tmp_path / "new folder" / "copy.npz")
    assert copy.meta == plan.meta
    assert all(np.array_equal(getattr(copy, name), getattr(plan, name)) for name in KNOT_ARRAYS | INTERVAL_ARRAYS)


def with_motion(**changes):
    """A change to the motion in `meta`. None removes a key."""

    def change(stored):
        meta = json.loads(str(stored["meta"]))
        meta["motion"] = {key: value for key, value in (meta["motion"] | changes).items() if value is not None}
        return {"meta": json.dumps(meta)}

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: {"format_version": 3}, "version 3 is newer"),
        (lambda stored: {"format_version": None}, "not a Capriole trajectory"),
        (lambda stored: {"tau": None}, "lacks tau"),
        (lambda stored: {"q": stored["q"][1:]}, "q has shape"),
        (lambda stored: {"v": stored["v"] * np.nan}, "v holds values that are not finite"),
        (lambda stored: {"t": stored["t"][::-1]}, "t must rise"),
        (lambda stored: {"meta": "[1"}, "meta is not"),
        (lambda stored: {"meta": np.array({"pickled": 1})}, "never unpickled"),
        (with_motion(gravity=None), "meta lacks motion.gravity"),
        (with_motion(friction="high"), "no valid friction"),
        (with_motion(goal={"position": [0, 0]}), "no valid goal"),
        (with_motion(waypoint=[{"time": 0.5, "position": [1], "rpy_deg": None}]), "no valid waypoint"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_by_name(planned, tmp_path, change, message):
    stored = dict(np.load(planned("twist")))
    stored |= change(stored)
    np.savez(tmp_path / "odd.npz", **{name: value for name, value in stored.items() if value is not None})
    with pytest.raises(InputError, match=f"odd.npz: .*{message}"):
        capriole.load(tmp_path / "odd.npz")


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_truncated_file_is_refused_by_name(planned, tmp_path, share):
    data = planned("twist").read_bytes()
    (tmp_path / "cut.npz").write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=r"cut\.npz: "):
        capriole.load(tmp_path / "cut.npz")


def test_a_trajectory_for_another_robot_is_refused_by_name(planned):
    with pytest.raises(InputError, match=r'twist\.npz: planned for the robot "mini_cheetah" .* not "a1"'):
        capriole.load(planned("twist"), robot="a1")


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "plan.npz").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "plan.npz") as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan.npz": "old"}


def test_csv_has_a_named_column_for_every_number(planned, tmp_path):
    plan = capriole.load(planned("twist"))
    capriole.export_csv(plan, tmp_path / "twist.csv")
    rows = list(csv.DictReader((tmp_path / "twist.csv").read_text().splitlines()))
    assert len(rows) == 101
    found = [float(rows[20][name]) for name in ("t", "q_HL_knee", "tau_FL_hip", "force_HR_z", "momentum_lz")]
    assert found == pytest.approx([0.2, plan.q[20, 18], plan.tau[20, 4], plan.force[20, 2, 2], plan.momentum[20, 5]])
