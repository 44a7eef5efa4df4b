"""Videos, stills and figures."""

import xml.etree.ElementTree as ET

import av
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import capriole


def dark(image):
    return np.asarray(image.convert("L")) < 90


def test_a_video_has_the_size_and_the_speed_that_were_asked_for(planned, tmp_path):
    capriole.write_report(planned("twist"), tmp_path / "twist.mp4", size="160x120", speed=4)
    with av.open(tmp_path / "twist.mp4") as video:
        frames = [frame.to_image() for frame in video.decode(video=0)]
    tops = [np.flatnonzero(dark(frame).any(axis=1))[0] for frame in frames]
    assert (len(frames), frames[0].size) == (13, (160, 120))
    assert tops[6] < tops[0] - 10 and abs(tops[-1] - tops[0]) < 5


def test_a_still_sets_the_exposures_of_a_jump_on_the_spot_side_by_side(planned, tmp_path):
    capriole.write_report(planned("twist"), tmp_path / "twist.png", size=(600, 200), view=(-90, 0), exposures=3)
    with Image.open(tmp_path / "twist.png") as still:
        pixels = np.asarray(still.convert("L"))
    floor = (pixels < 250).sum(axis=1).argmax()
    assert ndimage.label((pixels[: floor - 2] < 250).any(axis=0))[1] == 3


def test_the_robot_stands_on_a_raised_floor(tmp_path):
    still = {"phase": [{"duration": 0.1, "contacts": ["FR", "FL", "HR", "HL"]}]}
    plan = capriole.plan(still | {"terrain": [{"kind": "box", "height": 0.5}]}, trials=0)
    capriole.write_report(plan, tmp_path / "a.png", size=(300, 300), view=(-90, 0), exposures=1)
    with Image.open(tmp_path / "a.png") as image:
        drawn = np.asarray(image.convert("L")) < 250
    assert ndimage.label(drawn)[1] == 1 and drawn.all(axis=1).any()


def test_charts_are_vectors_whose_text_stays_text(planned, tmp_path):
    capriole.write_report(planned("twist"), tmp_path / "a.svg", chart="momentum", size="480x288")
    figure = ET.parse(tmp_path / "a.svg").getroot()
    words = " ".join(figure.itertext())
    assert (figure.get("width"), figure.get("height")) == ("360pt", "216pt")
    assert "Angular momentum" in words and "Torque" not in words
    capriole.write_report(planned("twist"), tmp_path / "a.pdf")
    assert b"/Type3" not in (content := (tmp_path / "a.pdf").read_bytes()) and content.startswith(b"%PDF")


@pytest.mark.parametrize(
    ("name", "choice", "message"),
    [
        ("a.mp4", {"size": "101x100"}, "even"),
        ("a.png", {"size": "huge"}, "such as 1280x720"),
        ("a.png", {"view": "sied"}, 'did you mean "side"'),
        ("a.png", {"speed": 2}, "not for .png"),
        ("a.gif", {"speed": 0.02, "size": "4000x4000"}, "too much for a GIF"),
        ("a.pdf", {"chart": "mood"}, "no chart has"),
    ],
)
def test_a_bad_choice_writes_nothing(planned, tmp_path, name, choice, message):
    with pytest.raises(capriole.InputError, match=message):
        capriole.write_report(planned("twist"), tmp_path / name, **choice)
    assert not list(tmp_path.iterdir())
