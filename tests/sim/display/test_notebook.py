"""What a notebook shows, and the example notebook itself."""

import re
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient

from benchmarks import families
from mechanisms import Benchmarks, Game, InputError, audit, show_progress, solve
from scenarios import load, sweep
from sim import Arm, plot, simulate

ODD = "<b>$x_1$ & {50%}", r"[a]\\#~^"


def test_the_example_notebook_runs_and_shows_its_figures(tmp_path):
    book = nbformat.read(Path(__file__).parents[3] / "docs" / "travellers.ipynb", 4)
    NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out["data"] for cell in book.cells for out in cell.get("outputs", ()) if "data" in out]
    assert ["image/png" in data for data in shown] == [False] * 2 + [True] * 4


@pytest.mark.parametrize("many", [False, True])
def test_everything_shows_as_tables_with_names_escaped(many):
    game = (
        load("committee" if many else "laptops").changed({f"game.actions.{2 - many}": ODD[0]}).game
    )
    best, grid = solve(game), {"name": list(ODD)}
    named = [game, best, audit(game, best.menu), simulate(game, [Arm(ODD[0])], rounds=5)]
    for thing in (*named, sweep(game, grid=grid, solve_only=True), Benchmarks(game)):
        page = thing._repr_html_()
        assert "<table>" in page
        assert "<b>" not in page
        assert ("&lt;b&gt;" in page) != isinstance(thing, Benchmarks)
        assert " at 0x" not in repr(thing) + repr(best.menu)


@pytest.fixture
def latex_tables(prosecutor):
    run = simulate(prosecutor, list(map(Arm, ODD)), rounds=5)
    return run.to_latex() + run.to_latex("benchmarks") + Benchmarks(prosecutor).to_latex()


def test_latex_tables_escape_names(latex_tables):
    assert r"\ensuremath{<}b\ensuremath{>}\$x\_1\$ \& \{50\%\}" in latex_tables
    assert r"no\_reporting & 0.6 & exact" in latex_tables


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_compile(latex_tables, tmp_path):
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{latex_tables}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "t.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, input=b"")
    assert (tmp_path / "t.pdf").read_bytes().startswith(b"%PDF")


def test_one_panel_plots_keep_to_the_axes_given(prosecutor, laptops):
    run, figure = simulate(prosecutor, rounds=20), Figure(figsize=(5, 4))
    kinds = (
        "utility",
        "window",
        "regret",
        "menu",
        "types",
        "actions",
        "posteriors",
        "concavification",
    )
    draws = [lambda ax, kind=kind: run.plot(kind, ax=ax) for kind in kinds]
    draws += [
        lambda ax, kind=kind: plot(laptops, kind, ax=ax)
        for kind in ("menu", "temptation", "benchmarks")
    ]
    for draw in draws:
        ax = figure.add_subplot()
        assert draw(ax) is figure
        assert ax.has_data()
    assert (figure.legends, figure.get_figheight()) == ([], 4)
    with pytest.raises(InputError, match="has 4 panels"):
        plot(Game.random(4, 3, 3), "posteriors", ax=ax)


def test_posteriors_are_drawn_where_they_are(prosecutor):
    *regions, _, dots = plot(prosecutor, "posteriors").axes[0].collections
    assert dots.get_offsets()[:, 0].tolist() == pytest.approx([0, 0.5])
    assert [tuple(own.get_paths()[0].get_extents().intervalx) for own in regions] == [
        (0, 0.5),
        (0.5, 1),
    ]


def test_a_large_game_is_one_map():
    figure = plot(families.thresholds(30, 50))
    (image,) = (image for axes in figure.axes for image in axes.images)
    assert image.get_array().shape[1] == 50
    assert figure.get_figheight() < 9


def test_a_report_leads_with_its_run_and_shows_the_game_and_margins(tmp_path):
    run = load("robust").run(tmp_path, rounds=200)
    page = (tmp_path / "report.html").read_text()
    finding = re.search('class="finding">(.*)<', page)[1]
    assert "margin 0.01, pessimistic" in finding
    assert "eporting" not in finding
    for part in ("The prior", "The menu with margin 0.15", "the state is revealed"):
        assert part in page
    assert not (tmp_path / "reports.png").exists()
    assert run.actions["convict"].tolist() == pytest.approx(run.arms["mean"].tolist())


def test_progress_shows_from_python_unless_it_is_turned_off(prosecutor, monkeypatch, capsys):
    simulate(solved := Benchmarks(prosecutor), rounds=5, replications=1)
    monkeypatch.setattr("mechanisms.basics.progress._PATIENCE", 0)
    for show in (False, True):
        show_progress(show)
        capsys.readouterr()
        simulate(solved, rounds=5)
        assert ("rounds:" in capsys.readouterr().err) == show
