import html
import io
import re
import shlex
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import capriole
from capriole.cli import main
from capriole.report.body import body_of, link_poses
from capriole.report.recording import planned_recording
from capriole.report.sources import read_sources
from robots.description import load_robot
from tests.command_line import capriole_json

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
    assert page.evaluate(ROBOT_HEIGHT.replace("robot", "shadow")) == pytest.approx(0, abs=0.005)
    assert 1 < float(page.get_attribute("#time", "max")) < 1.4  # the twist takes 1 s, and its run 2.5
    assert "rollpitchyaw" in page.text_content("#charts")
    bars = page.evaluate("document.querySelector('.chart').data.filter((t) => t.mode === 'lines').map((t) => t.x)")
    assert [x[1] for x in bars] == pytest.approx([0.3, 0.3], abs=0.02)  # the first foot's take-off, planned and flown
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
    plan, recordings = read_sources(log, [run])
    assert len(recordings) == 2
    for recording in recordings:
        assert recording.angles_deg("ZYX")[[0, -1], 2] == pytest.approx([0, 180], abs=3)
        assert recording.q[:, 2].max() == pytest.approx(plan.q[:, 2].max(), abs=0.03)
        assert sorted(event["leg"] for event in recording.touchdowns) == [0, 1, 2, 3]


def test_a_run_and_its_log_reach_the_plans_height_within_two_centimetres(flown):
    plan, recordings = read_sources(flown[2], [flown[1]])
    for recording in recordings:
        assert recording.q[:, 2].max() == pytest.approx(plan.q[:, 2].max(), abs=0.02)


def test_a_log_of_another_plan_is_refused(flown, planned):
    with pytest.raises(capriole.InputError, match="flew another plan"):
        read_sources(planned("jump"), [flown[2]])


def test_a_flips_angles_pass_smoothly_through_the_vertical(planned):
    recording = planned_recording(capriole.load(planned("backflip")))
    angles = recording.angles_deg(recording.regular_order())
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


def test_the_pages_kinematics_are_pinocchios_and_a_tall_window_crops_nothing(browser, planned, tmp_path):
    plan = capriole.load(planned("twist", "go2"))
    capriole.write_report(plan, tmp_path / "go2.html")
    assert (tmp_path / "go2.html").stat().st_size < 10e6
    page, trouble = opened(browser, tmp_path / "go2.html")
    page.set_viewport_size({"width": 360, "height": 1400})
    page.fill("#time", "0.5")
    page.wait_for_selector("body[data-shown='0.5']")
    robot = load_robot("go2")
    poses = link_poses(robot, plan.q[plan.t.searchsorted(0.5 - 1e-9)])
    points = np.vstack([piece.mesh.moved(poses[piece.link]) for piece in body_of(robot)])
    drawn = page.evaluate(
        "document.getElementById('view').data.filter((t) => t.name === 'robot').map((t) => [t.x, t.y, t.z])"
    )
    assert np.sort(np.hstack(drawn)) == pytest.approx(np.sort(points.T), abs=1e-4)
    dark = np.asarray(Image.open(io.BytesIO(page.locator("#view").screenshot())).convert("L")) < 200
    assert dark.mean() > 0.02
    assert not dark[:, [0, -1]].any() and not dark[[0, -1]].any()
    assert trouble == []
    page.close()


def test_a_robot_is_drawn_with_its_own_meshes_from_hip_to_foot():
    robot = load_robot("go2")
    pieces = body_of(robot)
    assert 5000 < sum(len(piece.mesh.triangles) for piece in pieces) <= 14_000
    for link in (2, 3):  # a thigh and a shank
        surface = np.vstack([p.mesh.vertices[p.mesh.triangles.ravel()] for p in pieces if p.link == link])
        assert np.ptp(surface[:, 2]) > robot.leg_length / 2


def test_runs_in_memory_make_a_page_that_stays_small(planned, tmp_path):
    plan = capriole.load(planned("calibration"))
    capriole.write_report(plan, tmp_path / "long.html", runs=[capriole.simulate(plan, solver="condensed")] * 8)
    assert (tmp_path / "long.html").stat().st_size < 10e6
    assert "run 8" in (tmp_path / "long.html").read_text()


def test_a_sweeps_page_plots_each_factor_and_repeats_each_failure(browser, flown, capfd, tmp_path):
    words = ["--runs", 2, "--jobs", 1, "--controller", "pd", "--set", "motor_strength=0.4"]
    assert capriole_json(capfd, "sweep", flown[0], *words, "--report", tmp_path / "sweep.gif")[0] == 2
    _, sweep = capriole_json(capfd, "sweep", flown[0], *words, "--report", tmp_path / "sweep.html")
    page, trouble = opened(browser, tmp_path / "sweep.html")
    factors = page.locator("#charts h3").all_inner_texts()
    assert "friction" in factors and "motor_strength" not in factors
    assert page.inner_text("#name") == f"Sweep of {HOSTILE}"
    command = shlex.split(page.locator("#failures code").first.inner_text())
    assert capriole_json(capfd, *command[1:])[1]["failures"] == sweep["failures"][0]["failures"]
    assert trouble == []
    page.close()


def test_a_sweep_with_no_failures_plots_the_error_against_each_factor(browser, planned, tmp_path):
    sweep = capriole.sweep(planned("twist"), 3, solver="condensed", jobs=1)
    capriole.write_report(sweep, tmp_path / "sweep.html")
    page, trouble = opened(browser, tmp_path / "sweep.html")
    page.select_option("#error", "position, cm")
    dots = page.evaluate("document.querySelector('#errors .chart').data[0].y")
    assert dots == pytest.approx([100 * result.verdict.position_error_m for result in sweep.results], rel=1e-3)
    assert page.locator("#errors h3").count() == 8 and not page.is_visible("#charts") and trouble == []
    page.close()


def test_a_result_is_one_line_at_the_prompt(flown):
    plan, log = capriole.load(flown[0]), capriole.read_log(flown[2])
    sweep, motion = capriole.sweep(plan, 1, controller="pd", jobs=1), capriole.load_motion("twist")
    run = capriole.simulate(plan, controller="pd")
    for result in (plan, run, sweep, *sweep.results, log, *log.flights(), capriole.audit(plan), motion, motion.robot):
        assert re.fullmatch(f"<{type(result).__name__}.{{10,150}}>", repr(result))


def test_a_notebook_shows_the_whole_of_the_stairs_with_a_shadow_on_them(browser, planned, tmp_path):
    (tmp_path / "cell.html").write_text(capriole.load(planned("stairs"))._repr_html_(), "ascii", "xmlcharrefreplace")
    page = browser.new_context(offline=True).new_page()
    page.goto((tmp_path / "cell.html").as_uri(), timeout=120_000)
    cell = page.frames[1]
    cell.wait_for_selector("body[data-shown]", timeout=120_000)
    assert cell.evaluate("document.getElementById('view').layout.scene.xaxis.range[1]") > 2.5
    cell.fill("#time", "3")
    cell.wait_for_selector("body[data-shown='3']")
    assert cell.evaluate(ROBOT_HEIGHT.replace("robot", "shadow")) == pytest.approx(0.3, abs=0.005)
    page.close()


def test_a_sweep_from_python_gives_python_to_repeat_a_failure(planned, tmp_path):
    trajectory = capriole.load(planned("twist"))
    sweep = capriole.sweep(trajectory, 1, controller="pd", jobs=1, motor_strength=0.4)
    capriole.write_report(sweep, tmp_path / "sweep.html")
    line = html.unescape((tmp_path / "sweep.html").read_text().partition("<code>")[2].partition("</code>")[0])
    assert eval(line).failures == sweep.failures[0].failures


def test_a_calibrations_page_shows_measured_against_fitted(browser, flown, capfd, tmp_path):
    log = shutil.copy(flown[2], tmp_path / "<b>twist.lcmlog")
    _, found = capriole_json(capfd, "calibrate", log, "--out", tmp_path / "r.toml", "--report", tmp_path / "r.html")
    page, trouble = opened(browser, tmp_path / "r.html")
    assert page.locator("tbody tr").count() == len(found["values"]) + len(found["held_out_error"])
    measured, fitted = page.evaluate("document.querySelectorAll('.chart')[2].data.slice(0, 2).map((trace) => trace.y)")
    assert np.nanmax(np.array(measured, float)) > 150  # N: the push
    assert np.nanmedian(np.abs(np.array(measured, float) - np.array(fitted, float))) < 5
    assert page.locator("b").count() == 0 and trouble == []
    page.close()
