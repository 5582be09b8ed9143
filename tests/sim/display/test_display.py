"""Plots, tables and reports."""

import json
import re

import pandas as pd
import pytest
import reference
from matplotlib.text import Text

from scenarios import load, sweep
from sim import Arm, Run, simulate
from sim.display.plots.canvas import rendered

ODD = ["<script>alert(1)</script>", r"$\oops{$ [/red]", '=1+1 "日本" \x1b[2J']


def test_an_approximation_shows_its_gap_everywhere(menusim, tmp_path):
    document = {
        "game": {"random": {"types": 10, "states": 4, "actions": 4, "seed": 2}},
        "solver": {"candidates": 1, "nodes": 0},
    }
    (tmp_path / "hard.json").write_text(json.dumps(document))
    shown = menusim("run", "hard.json", "--out", "out", "--rounds", 10).stdout
    for text in (shown, (tmp_path / "out" / "report.html").read_text()):
        assert "best found; at most" in text
        assert "worth between 0 and" in text
    labels = [text.get_text() for text in Run.open(tmp_path / "out").plot().findobj(Text)]
    assert any(label.startswith("no_reporting") and "≤" in label for label in labels)


def test_users_names_stay_text(menusim, tmp_path):
    changes = {f"game.types.{index}.name": name for index, name in enumerate(ODD)}
    changes |= {"name": ODD[0], "description": ODD[0], "game.actions": ODD}
    scenario = load("laptops").changed(
        changes | {"simulation.arms": [{"name": name} for name in ODD]}
    )
    (tmp_path / "odd.json").write_text(json.dumps(scenario.document))
    shown = menusim("run", "odd.json", "--out", "out", "--rounds", 20).stdout
    assert ODD[1] in shown
    assert "\x1b" not in shown
    run = Run.open(tmp_path / "out")
    assert set(run.log()["type"]) == set(ODD)
    assert "<script>" not in (run.folder / "report.html").read_text()
    assert rendered(run.plot("types"), "pdf").startswith(b"%PDF")
    sweep(scenario, tmp_path / "swept", grid={"name": ["=A1", "@b"]})
    table = pd.read_csv(tmp_path / "swept" / "results.csv")
    assert set(table["name"]) == {"'=A1", "'@b"}
    assert set(table["arm"]) == {*ODD[:2], "'" + ODD[2]}
    assert set(pd.read_parquet(tmp_path / "swept" / "results.parquet")["arm"]) == set(ODD)


def test_the_concavification_picture_is_the_prosecutors():
    axes = load("prosecutor").run(rounds=5).plot("concavification").axes[0]
    assert axes.lines[1].get_xydata().tolist() == [[0, 0], pytest.approx([0.5, 1]), [1, 1]]


def test_a_report_is_drawn_under_any_settings(menusim, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "module://not_installed.backend_inline")
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nsavefig.transparent: True\nfont.size: 60"
    )
    assert not menusim("run", "prosecutor", "--out", "odd", "--rounds", 5).stderr.count("menusim:")
    plain = load("prosecutor").run(tmp_path / "plain", rounds=5).folder
    assert (tmp_path / "odd/utility.png").read_bytes() == (plain / "utility.png").read_bytes()


@pytest.mark.parametrize("kind", ["utility", "regret", "types"])
def test_arms_can_be_told_apart_whatever_their_names_and_number(prosecutor, kind):
    names = [f"robust menu with margin {m}, rational" for m in range(96)] + [
        "_a",
        "_a ",
        "a\n",
        "a\\n",
    ]
    legend = (
        simulate(prosecutor, list(map(Arm, names)), rounds=2, replications=1).plot(kind).legends[0]
    )
    assert len({text.get_text().strip() for text in legend.get_texts()[:100]}) == 100
    assert (
        len({(line.get_color(), line.get_marker()) for line in legend.legend_handles[:100]}) == 100
    )


def test_the_first_lines_give_the_worth_for_the_types_that_came(laptops):
    run = load("shifting").changed({"simulation.arms": [{"name": "menu"}]}).run()
    shares = run.types.set_index("type")["rounds"][list(laptops.types)]
    came = laptops.with_probabilities(shares / shares.sum())
    gain = reference.menu(came) / reference.no_reporting(came) - 1
    assert gain == pytest.approx(0.022, abs=1e-3)
    assert re.match(f"Reporting is worth .* for the types that came, {gain:.1%} more", repr(run))
    assert "that the game states, 7.9% more" in repr(run)
