"""What reports and plots say of receivers' utility when the sender has several optima."""

import pytest

from benchmarks.families import thresholds
from mechanisms import Benchmarks
from scenarios import load
from sim import simulate
from sim.results import uniqueness


def note(game, arms):
    return uniqueness.receivers_note(simulate(game, arms, rounds=5, replications=1)._summary, game)


@pytest.mark.usefixtures("blank_images")
def test_a_report_gives_the_range_over_optimal_menus(tmp_path):
    simulate(thresholds(8, 6), ["menu"], rounds=5, replications=1, out=tmp_path)
    assert "anything from 0.1429 to 0.1893" in (tmp_path / "report.html").read_text("utf-8")


def test_a_unique_optimum_needs_no_note(prosecutor):
    assert note(prosecutor, ["menu", "no_reporting", "full_information"]) == ""


def test_a_scheme_for_many_is_not_solved_only_to_be_refused(monkeypatch):
    monkeypatch.setattr(uniqueness, "Benchmarks", None)
    assert "not checked" in note(load("committee").game, ["no_reporting"])


def test_the_plots_marks_span_each_benchmarks_optima():
    marks = uniqueness.marked(Benchmarks(thresholds(8, 6)))
    assert marks["menu"][1:] == pytest.approx((1 / 7, 53 / 280))
    assert marks["no_information"][1:] == pytest.approx((1 / 7, 1 / 7))
