import numpy as np
import pytest

import capriole


def write_trotting_clip(path, heading):
    """A made-up animal, twice the Mini Cheetah's height, that trots at 1 m/s with a stride of 0.5 s."""
    time = np.arange(61) / 60
    forward, left = np.array([np.sin(heading), 0, np.cos(heading)]), np.array([np.cos(heading), 0, -np.sin(heading)])
    points = np.zeros((61, 27, 3))
    for hip, toe, ahead, side in ((6, 10, 1, 1), (11, 15, 1, -1), (16, 19, -1, 1), (20, 23, -1, -1)):
        cycle = (2 * time + 0.25 + 0.25 * ahead * side) % 1
        points[:, hip] = (time[:, None] + 0.3 * ahead) * forward + 0.1 * side * left + [0, 0.563, 0]
        points[:, toe] = points[:, hip] + (np.abs(cycle - 0.5) / 2 - 0.125)[:, None] * forward
        points[:, toe, 1] = np.where(cycle < 0.5, 0.0, 0.15)
    np.savetxt(path, points.reshape(61, -1), fmt="%.5f", delimiter=",\t")
    return path


@pytest.mark.parametrize("heading", [0.0, 2.5])
def test_a_clip_gives_its_contacts_and_its_scaled_path_whatever_its_heading(tmp_path, heading):
    motion = capriole.load_motion("canter", mocap=write_trotting_clip(tmp_path / "clip.txt", heading))
    assert motion.contact[[10, 35]].tolist() == [[True, False, False, True], [False, True, True, False]]
    assert motion.goal.position == pytest.approx([0.5, 0], abs=1e-3)


@pytest.mark.parametrize(("frames", "message"), [("10", "as A:B"), ("30:20", "12 or more rows"), ("0:99", "0 and 60")])
def test_bad_frames_are_refused(tmp_path, frames, message):
    with pytest.raises(capriole.InputError, match=message):
        capriole.load_motion("canter", mocap=write_trotting_clip(tmp_path / "clip.txt", 0), frames=frames)


def test_the_dogs_canter_plans_under_the_papers_residuals(shared_file):
    clip = shared_file("mocap/dog_run00_joint_pos.txt")
    plan = capriole.plan(capriole.load_motion("canter", mocap=clip, frames="420:480"), trials=0)
    assert plan.duration == pytest.approx(1.0)
    assert (np.array(list(plan.residuals().values())) <= [1.3, 6.9, 9.9]).all()
