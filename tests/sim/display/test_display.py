"""Plots, tables and reports."""

import json

import pandas as pd
import pytest
from matplotlib.text import Text

from scenarios import load, sweep
from sim import Run
from sim.display.plots.style import rendered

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
