"""The command line, as a user meets it."""

import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from conftest import DATA, EXPECTED, MENUSIM
from matplotlib.text import Text

from scenarios import load, sweep
from scenarios.catalogue import built_in
from sim import Run
from sim.plots.style import rendered

ROOT = Path(__file__).parents[1]
ODD = ["<script>alert(1)</script>", r"$\oops{$ [/red]", '=1+1 "日本" \x1b[2J']


def test_list_and_help_load_no_solver(menusim):
    assert [line.split()[0] for line in menusim("list").stdout.splitlines()] == list(built_in())
    for argument in ("list", "--help"):
        imports = subprocess.run(
            [sys.executable, "-X", "importtime", *MENUSIM[1:], argument],
            capture_output=True,
            text=True,
        ).stderr
        assert "typer" in imports
        assert not re.search("numpy|highspy|matplotlib|pandas", imports)


def test_new_then_solve(menusim, tmp_path):
    menusim("new", "mine", "--like", "prosecutor")
    assert "exists already" in menusim("new", "mine", status=2).stderr
    (tmp_path / "mine").mkdir()  # a folder of that name does not hide mine.toml
    assert "0.6" in menusim("solve", "mine").stdout
    solved = json.loads(
        menusim("solve", "mine.toml", "--only", "menu", "--method", "full_lp", "--json").stdout
    )
    assert [(name, entry["method"]) for name, entry in solved["benchmarks"].items()] == [
        ("menu", "full_lp")
    ]
    assert solved["menu"] == [[pytest.approx([4 / 7, 3 / 7]), [0, 1]]]
    assert json.loads(menusim("solve", "fellowships", "--json").stdout)["menu"] == [[[0.5, 1]]] * 2


def test_run_saves_a_whole_folder_and_never_replaces_one(menusim, tmp_path):
    printed = json.loads(menusim("run", "thresholds", "--rounds", 50, "--seed", 3, "--json").stdout)
    folder = tmp_path / "runs" / "thresholds-1"
    assert printed == json.loads((folder / "summary.json").read_text())
    assert len(pd.read_parquet(folder / "rounds.parquet")) == 50 * 10 * 4
    assert "never replaces" in menusim("run", "laptops", "--out", folder, status=2).stderr
    shown = menusim("run", "thresholds", "--rounds", 50, "--no-log").stdout
    assert all(
        name in shown for name in [*EXPECTED["thresholds.toml"], "thresholds-2", "worth nothing"]
    )
    assert not (folder.with_name("thresholds-2") / "rounds.parquet").exists()
    page = (folder / "report.html").read_text()
    (folder / "report.html").unlink()
    menusim("report", folder, "--pdf")
    assert (folder / "report.html").read_text() == page
    assert page.count('src="data:image/png') == page.count("src=") == 4
    assert (folder / "utility.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "laptop"], "did you mean 'laptops'"),
        (["solve", "laptops", "--only", "menus"], "--only"),
        (["solve", "committee", "--method", "continuous_greedy"], "submodular"),
        (["run", "laptops", "--rounds", "-1"], "rounds: is -1"),
        (["report", "."], "not a finished run"),
        (["sweep", "laptops", "--out", "x"], "sweep: is missing"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(menusim, tmp_path, arguments, message):
    done = menusim(*arguments, status=2)
    assert (done.stdout, done.stderr.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert message in done.stderr


@pytest.mark.parametrize(
    ("sign", "workers"), [(signal.SIGINT, 1), (signal.SIGTERM, 2), (signal.SIGKILL, 1)]
)
def test_an_interrupted_run_never_looks_whole(menusim, tmp_path, sign, workers):
    out = tmp_path / "run"
    arguments = [
        "run",
        "laptops",
        "--out",
        str(out),
        "--rounds",
        "100000000",
        "--workers",
        str(workers),
    ]
    with subprocess.Popen(
        [*MENUSIM, *arguments], preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while not list(out.glob("**/part-*")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(sign)
    assert process.returncode == (-sign if sign == signal.SIGKILL else 130)
    assert not list(out.glob("[!.]*"))
    menusim("run", "laptops", "--out", out, "--rounds", 5)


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


@pytest.mark.parametrize("name", ["one", "many"])
def test_format_1_scenarios_and_runs_still_open_and_repeat(tmp_path, name):
    saved = Run.open(DATA / "format-1" / f"{name}-run")
    assert saved.report(tmp_path).stat().st_size > 10_000
    means = saved.log().groupby("arm", sort=False)["sender_utility"].mean()
    assert means.tolist() == pytest.approx(saved.arms["mean"].tolist())
    for source in (DATA / "format-1" / f"{name}.toml", saved.folder / "scenario.json"):
        again = load(source).run(log=True)
        assert again.benchmarks["value"].tolist() == pytest.approx(
            saved.benchmarks["value"].tolist()
        )
        columns = ["arm", "replication", "round", "state"]
        assert again.log()[columns].equals(saved.log()[columns])
        assert again.log(receivers=True)["type"].equals(saved.log(receivers=True)["type"])


def test_the_wheel_works_outside_the_checkout(tmp_path):
    def python(*arguments, **options):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            check=True,
            capture_output=True,
            text=True,
            **options,
        )

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    python("-m", "zipfile", "--extract", *tmp_path.glob("*.whl"), tmp_path / "site")
    script = "import scenarios.cli as cli; print(cli.__file__); cli.main()"
    shown = python("-c", script, "run", "laptops", "--rounds", 10, cwd=tmp_path / "site").stdout
    assert str(tmp_path / "site") in shown
    assert "0.434417" in shown
