import shlex
import shutil

import pytest

from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.run import Verdict
from capriole.simulation.statistics import Result, Sweep
from capriole.simulation.sweep import draw_scenarios, sweep
from runtime.settings import Settings
from tests.command_line import capriole_json


def results(fails, runs=100):
    scenarios = [Scenario.draw(0, index) for index in range(runs)]
    return [Result(s, Verdict(["fell"] * fails(s), s.friction, 0, 0, 0.01, (0, 0, 0))) for s in scenarios]


@pytest.mark.parametrize(
    ("fails", "factors"),
    [
        (lambda s: s.friction < 0.66, ["friction"]),
        (lambda s: abs(s.landing_height) > 0.025, ["|landing_height|"]),
        (lambda s: s.seed % 7 == 0, []),
        (lambda s: False, []),
    ],
)
def test_it_names_the_factor_that_the_failures_go_with_and_no_other(fails, factors):
    assert [f["factor"] for f in Sweep(results(fails)).factors if f["significant"]] == factors


def test_the_interval_is_wilsons_and_the_errors_are_percentiles():
    summary = Sweep(results(lambda s: False, 20)).summary()
    assert summary["confidence_interval"] == pytest.approx([20 / (20 + 1.96**2), 1], abs=1e-4)
    assert (
        0.6 < summary["yaw_error_deg"]["median"] < summary["yaw_error_deg"]["p90"] < summary["yaw_error_deg"]["worst"]
    )


def test_the_results_do_not_depend_on_the_number_of_processes(world):
    scenarios, settings = draw_scenarios(world, 2, seed=1), Settings(solver="condensed")
    assert sweep(world, settings, scenarios, jobs=2) == sweep(world, settings, scenarios, jobs=1)


def test_the_command_that_it_prints_repeats_a_failure_exactly(capfd, planned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = shutil.copy(planned("twist"), "it's a $plan.npz")
    words = ["--runs", "1", "--solver", "condensed", "--set", "battery_v=4", "--tune", "mpc_hz=250"]
    status, summary = capriole_json(capfd, "sweep", file, *words)
    (failure,) = summary["failures"]
    assert (status, summary["success_rate"]) == (1, 0)
    _, repeated = capriole_json(capfd, *shlex.split(failure["command"])[1:])
    assert all(repeated[key] == failure[key] for key in ("failures", "yaw_error_deg", "position_error_m", "scenario"))


@pytest.mark.parametrize("words", [["--runs", "0"], ["--runs", "1e3"], ["--seed", "-1"], ["--require", "95"]])
def test_a_bad_number_is_refused(capfd, words):
    status, result = capriole_json(capfd, "sweep", "any.npz", *words)
    assert status == 2 and words[0] in result["error"]
