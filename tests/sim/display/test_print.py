"""At 3.3 inches every plot is fit for a column of a paper."""

import io
from itertools import combinations

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from agents import Optimal, Quantal
from benchmarks import families
from mechanisms import Game, InputError
from scenarios import load, sweep
from sim import Arm, plot, simulate

TYPES, STATES, SEED = (f"game.random.{key}" for key in ("types", "states", "seed"))
LONG = "a learner with a name that is far too long for any legend"


@pytest.fixture(scope="module")
def run(laptops):
    noisy = Arm("noisy", Optimal(margin=0.05), Quantal(10))
    arms = ["menu", "no_reporting", Arm(LONG, "empirical"), "bandit", noisy]
    return simulate(laptops, arms, rounds=1_500, replications=5)


@pytest.fixture(scope="module")
def done():
    scenario = {"game": {"random": {"types": 2, "states": 3, "actions": 3, "family": "reluctant"}}}
    grid = {TYPES: [2, 3, 8], STATES: [2, 3], SEED: range(3)}
    arms = ["menu", "no_reporting", "empirical"]
    return sweep(load(scenario), grid=grid, arms=arms, rounds=200, replications=2)


def shown_texts(figure):
    """Those that are drawn, with the box of their letters."""
    drawn, draw = {}, Text.draw

    def spy(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer)
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", spy)
        figure.draw_without_rendering()
    return drawn


def assert_fit_for_print(figure):
    texts, page = shown_texts(figure), figure.bbox.padded(1)
    assert figure.get_figwidth() == 3.3
    assert figure.get_figheight() < 9
    for text, box in texts.items():
        assert text.get_fontsize() >= 7
        assert page.contains(*box.p0), text
        assert page.contains(*box.p1), text
    for (one, box), (other, other_box) in combinations(texts.items(), 2):
        assert not box.padded(-0.5).overlaps(other_box.padded(-0.5)), (one, other)
    for axes in figure.axes:
        assert axes.get_legend() is None
        assert not any(key.get_window_extent().overlaps(axes.bbox) for key in figure.legends)


@pytest.mark.parametrize(
    "kind",
    [
        *("utility", "difference", "window", "regret", "learning_regret", "behaviour", "menu"),
        *("margins", "learning", "reports", "actions", "types"),
    ],
)
def test_a_runs_plots(run, kind):
    assert_fit_for_print(run.plot(kind, width=3.3, log_axes=kind == "regret"))


@pytest.mark.parametrize(
    ("game", "kind"),
    [
        *(("laptops", kind) for kind in ("temptation", "benchmarks", "payoff_set")),
        ("prosecutor", "concavification"),
        ("prosecutor", "posteriors"),
        ("committee", "posteriors"),
        ("committee", "menu"),
        (Game.random(8, 6, 4), "menu"),
        (families.thresholds(30, 50), "menu"),
    ],
    ids=lambda value: value if isinstance(value, str) else "large",
)
def test_a_games_plots(game, kind):
    assert_fit_for_print(plot(load(game).game if isinstance(game, str) else game, kind, width=3.3))


@pytest.mark.parametrize(
    ("paths", "options"),
    [
        ([], {}),
        ([TYPES], {"show": "worth"}),
        ([TYPES], {"show": "timings", "log_axes": True}),
        ([TYPES, STATES], {}),
        ([TYPES, STATES], {"show": ("menu", "no_reporting")}),
        (["round"], {}),
        (["round", STATES], {"log_axes": True}),
        ([], {"kind": "distribution"}),
    ],
)
def test_a_sweeps_plots(done, paths, options):
    assert_fit_for_print(done.plot(*paths, width=3.3, **options))


def test_lines_differ_without_their_colours(run):
    lines = run.plot("regret", width=3.3).axes[0].lines[:5]
    assert len({line.get_marker() for line in lines}) == 5
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == 5


def test_a_pdf_embeds_truetype(run):
    saved = io.BytesIO()
    run.plot(width=3.3).savefig(saved, format="pdf")
    assert b"/FontFile2" in saved.getvalue()
    assert b"/Type3" not in saved.getvalue()


def test_titles_go_and_names_are_replaced(done):
    labels = {TYPES: "$K$", STATES: "states", "empirical": "FTL", "menu": "best"}
    style = {"width": 3.3, "title": False, "labels": labels}
    figures = [
        done.plot("round", ylabel="loss", **style),
        done.plot(TYPES, STATES, **style),
        done.plot(TYPES, show="worth", **style),
        done.plot(show="regret", kind="distribution", **style),
    ]
    words = [[text.get_text() for text in shown_texts(figure)] for figure in figures]
    assert {"FTL", "best", "loss", "$K$ = 2, states = 3"} <= set(words[0])
    assert not any(
        part in " ".join(map(str, words)) for part in ("game.", "empirical", "The worth")
    )
    assert "Arm best less arm FTL" in done.plot(show=("menu", "empirical"), labels=labels).axes[
        0
    ].get_title("left")


def test_a_heat_map_has_even_cells_and_ticks_at_what_was_run(done):
    axes = done.plot(TYPES, STATES).axes[0]
    assert axes.collections[0].get_coordinates()[0, :, 0].tolist() == [-0.5, 0.5, 1.5, 2.5]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["2", "3", "8"]


@pytest.mark.parametrize(
    "style",
    [
        {"width": 500},
        {"width": "wide"},
        {"width": 3.3, "ax": Figure().subplots()},
        {"labels": ["a"]},
    ],
)
def test_a_bad_style_is_refused(run, style):
    with pytest.raises(InputError, match=next(iter(style))):
        run.plot(**style)
