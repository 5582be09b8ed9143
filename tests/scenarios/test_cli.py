"""The command line, as a user meets it."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from conftest import EXPECTED, MENUSIM

from scenarios.catalogue import built_in


def test_list_and_help_load_no_solver(menusim):
    assert sorted(re.findall(r"(?m)^  (\S+)", menusim("list").stdout)) == sorted(built_in())
    for argument in ("list", "--help"):
        imports = subprocess.run(
            [sys.executable, "-X", "importtime", *MENUSIM[1:], argument],
            capture_output=True,
            text=True,
        ).stderr
        assert "typer" in imports
        assert not re.search("numpy|highspy|matplotlib|pandas", imports)


def test_a_new_file_named_after_a_built_in_is_a_copy_of_it(menusim):
    menusim("new", "prosecutor")
    solved = json.loads(menusim("solve", "prosecutor.toml", "--json").stdout)
    assert solved["benchmarks"]["menu"]["value"] == pytest.approx(0.6)


def test_new_then_solve(menusim, menusim_process, tmp_path):
    menusim("new", "mine", "--like", "prosecutor")
    assert "exists already" in menusim("new", "mine", status=2).stderr
    (tmp_path / "mine").mkdir()  # a folder of that name does not hide mine.toml
    assert "0.6" in menusim("solve", "mine").stdout
    options = ["--only", "menu", "--method", "full_lp", "--json"]
    solved = json.loads(menusim_process("solve", "mine.toml", *options).stdout)
    assert [(name, entry["method"]) for name, entry in solved["benchmarks"].items()] == [
        ("menu", "full_lp")
    ]
    assert solved["menu"] == [[pytest.approx([4 / 7, 3 / 7]), [0, 1]]]
    assert json.loads(menusim("solve", "fellowships", "--json").stdout)["menu"] == [[[0.5, 1]]] * 2


@pytest.mark.usefixtures("no_reports")
def test_run_saves_a_whole_folder_and_never_replaces_one(menusim, menusim_process, tmp_path):
    printed = menusim_process("run", "thresholds", "--rounds", 50, "--seed", 3, "--json").stdout
    folder = tmp_path / "runs" / "thresholds-1"
    assert json.loads(printed) == json.loads((folder / "summary.json").read_text())
    assert len(pd.read_parquet(folder / "rounds.parquet")) == 50 * 10 * 4
    assert "never replaces" in menusim("run", "laptops", "--out", folder, status=2).stderr
    shown = menusim("run", "thresholds", "--rounds", 50, "--no-log").stdout
    assert all(
        name in shown for name in [*EXPECTED["thresholds.toml"], "thresholds-2", "worth nothing"]
    )
    assert not (folder.with_name("thresholds-2") / "rounds.parquet").exists()
    page = (folder / "report.html").read_text()
    (folder / "report.html").unlink()
    menusim_process("report", folder, "--pdf")
    assert (folder / "report.html").read_text() == page
    assert page.count('src="data:image/png') == page.count("src=") == 6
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
@pytest.mark.usefixtures("no_reports")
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


@pytest.mark.parametrize("arguments", [["list"], ["solve", "prosecutor"]])
def test_a_closed_output_gives_no_traceback(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        piped = subprocess.run([*MENUSIM, *arguments], stdout=pipe, stderr=subprocess.PIPE)
    shut = subprocess.run(
        [*MENUSIM, *arguments], stderr=subprocess.PIPE, preexec_fn=lambda: os.close(1)
    )
    assert b"Error" not in piped.stderr + shut.stderr


def test_no_report_saves_the_results_alone(menusim, tmp_path):
    text = built_in()["prosecutor"].read_text() + '[sweep]\n"simulation.rounds" = [5]'
    (tmp_path / "mine.toml").write_text(text)
    for command, results in (("run", "summary.json"), ("sweep", "results.csv")):
        assert "Open" not in menusim(command, "mine.toml", "--out", command, "--no-report").stdout
        assert (tmp_path / command / results).exists()
    assert not [*tmp_path.rglob("*.png"), *tmp_path.rglob("*.html")]


def test_a_certificate_replaces_only_a_certificate(menusim, tmp_path):
    menusim("new", "mine", "--like", "prosecutor")
    scenario = (tmp_path / "mine.toml").read_bytes()
    assert (
        "exists already" in menusim("solve", "mine", "--certificate", "mine.toml", status=2).stderr
    )
    assert (tmp_path / "mine.toml").read_bytes() == scenario
    for source in ("laptops", "mine"):
        menusim("solve", source, "--certificate", "proof.json")
    assert "3/5" in menusim("verify", "proof.json").stdout
