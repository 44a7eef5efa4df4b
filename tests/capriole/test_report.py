import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import capriole
from capriole.cli import main
from capriole.report.recording import planned_take
from capriole.report.sources import read_sources

HOSTILE = "</script><b>x"
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--enable-unsafe-swiftshader",
]
ROBOT_HEIGHT = "Math.max(...document.getElementById('view').data.find((trace) => trace.name === 'robot').z)"


@pytest.fixture(scope="module")
def flown(planned, tmp_path_factory):
    """The twist under a hostile name, a run of it that faces another way, and that run's log."""
    folder = tmp_path_factory.mktemp("flown")
    plan, run, log = folder / "plan.npz", folder / "<b>run.npz", folder / "run.lcmlog"
    twist = capriole.load(planned("twist"))
    twist.meta["name"] = HOSTILE
    capriole.save(twist, plan)
    assert main(["sim", str(plan), "--set", "heading_deg=70", "--out", str(run), "--log", str(log)]) == 0
    return plan, run, log


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


def opened(browser, path):
    """The page, and a list that collects its errors and any request that it makes."""
    page, trouble = browser.new_context(offline=True).new_page(), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-shown]")
    return page, trouble


def test_scrubbing_moves_the_robot_and_the_cursors_with_no_network(browser, flown, tmp_path):
    assert main(["report", *map(str, flown), "--out", str(tmp_path / "report.html")]) == 0
    assert (tmp_path / "report.html").stat().st_size < 10e6
    page, trouble = opened(browser, tmp_path / "report.html")
    scene, cursor = page.locator("#view"), page.locator(".cursor").first
    height, picture, left = page.evaluate(ROBOT_HEIGHT), scene.screenshot(), cursor.bounding_box()["x"]
    page.fill("#time", "0.5")
    page.wait_for_selector("body[data-shown='0.5']")
    assert page.evaluate(ROBOT_HEIGHT) > height + 0.15
    assert scene.screenshot() != picture
    assert cursor.bounding_box()["x"] > left + 10
    assert page.inner_text("#verdict").startswith("Audit passed")
    assert page.inner_text("#name") == HOSTILE
    assert "<b>run.npz" in page.text_content("#charts")
    assert page.locator("b").count() == 0
    assert trouble == []
    page.close()


def test_a_failed_plan_opens_at_its_violation(browser, planned, tmp_path):
    plan = capriole.load(planned("twist"))
    plan.force[20, 1, 0] += 200
    capriole.save(plan, tmp_path / "failed.npz")
    assert main(["report", str(tmp_path / "failed.npz"), "--out", str(tmp_path / "failed.html")]) == 0
    page, trouble = opened(browser, tmp_path / "failed.html")
    assert "Audit failed" in page.inner_text("#verdict") and "friction cone" in page.inner_text("#verdict")
    assert page.inner_text("#clock") == "0.205 s"
    assert "friction cone" in page.evaluate("document.getElementById('view').data.at(-1).text")
    assert trouble == []
    page.close()


def test_a_run_and_its_log_are_both_shown_in_the_plans_frame(flown):
    _, run, log = flown
    plan, takes = read_sources(log, [run])
    assert len(takes) == 2
    for take in takes:
        assert take.angles_deg("ZYX")[[0, -1], 2] == pytest.approx([0, 180], abs=3)
        assert take.q[:, 2].max() == pytest.approx(plan.q[:, 2].max(), abs=0.02)
        assert sorted(event["leg"] for event in take.touchdowns) == [0, 1, 2, 3]


def test_a_log_of_another_plan_is_refused(flown, planned):
    with pytest.raises(capriole.InputError, match="flew another plan"):
        read_sources(planned("jump"), [flown[2]])


def test_a_flips_angles_pass_smoothly_through_the_vertical(planned):
    take = planned_take(capriole.load(planned("backflip")))
    angles = take.angles_deg(take.regular_order())
    assert angles[-1] == pytest.approx([0, -360, 0], abs=1)
    assert np.abs(np.diff(angles, axis=0)).max() < 15


def test_the_gif_shows_the_robot_leave_the_ground(planned, tmp_path):
    assert main(["report", str(planned("twist")), "--out", str(tmp_path / "twist.gif")]) == 0
    with Image.open(tmp_path / "twist.gif") as gif:
        tops = []
        for frame in (0, gif.n_frames // 2):
            gif.seek(frame)
            tops.append(np.flatnonzero((np.asarray(gif.convert("L"))[50:] < 90).any(axis=1))[0])
    assert tops[1] < tops[0] - 40
