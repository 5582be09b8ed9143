"""Programs for other solvers, and LaTeX."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pytest
from games import judges

from mechanisms import Anonymous, Game, InputError, Menu, solve, write_program
from scenarios import load

ODD_TYPES = "a b", "a_b", "a-b\nEnd"
ODD_STATES = "1e5", "状态", "\\ <= + * $x_1$ & 50%", "long " * 100
ODD_ACTIONS = "Maximize", "café", "(a,b):"
NAMES = "≥65", "\N{MINUS SIGN}1", "„x”", "sędzia z Łodzi", "10\u202f000", "β ≤ ⅓ €"
PREAMBLE = r"\usepackage[T1]{fontenc}\usepackage{amsmath,amssymb}"


@pytest.fixture(scope="module")
def games(laptops):
    odd = replace(laptops, types=ODD_TYPES, states=ODD_STATES, actions=ODD_ACTIONS)
    found = {name: load(name).game for name in ("believers", "informed", "committee", "adoption")}
    return found | {
        "odd": odd,
        "dollars": replace(laptops, sender_payoff=laptops.sender_payoff * 2500 - 4000),
        "pennies": replace(laptops, receiver_payoffs=laptops.receiver_payoffs * 1e-10),
        "unpaid": replace(laptops, sender_payoff=laptops.sender_payoff * 0),
        "one action": Game([1], [[2]], [[[0]]]),
    }


def by_highs(path):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


def by_glpk(path):
    kind = {".lp": "--lp", ".mps": "--freemps"}[path.suffix]
    subprocess.run(["glpsol", kind, path, "-o", f"{path}.out"], check=True, capture_output=True)
    return float(re.search(r"Objective: +\w+ = (\S+)", Path(f"{path}.out").read_text())[1])


def by_cbc(path):
    subprocess.run(["cbc", path, "solve", "solu", f"{path}.out"], check=True, capture_output=True)
    return float(re.match(r"Optimal - objective value (\S+)", Path(f"{path}.out").read_text())[1])


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


@pytest.mark.parametrize(("ending", "sign"), [("lp", 1), ("mps", -1)])
@pytest.mark.parametrize(
    "optimum",
    [
        by_highs,
        pytest.param(by_glpk, marks=needs("glpsol")),
        pytest.param(by_cbc, marks=needs("cbc")),
    ],
)
def test_a_programs_optimum_is_the_value(games, optimum, ending, sign, tmp_path):
    for name, game in games.items():
        path = write_program(game, tmp_path / f"menu.{ending}")
        assert sign * optimum(path) == pytest.approx(solve(game).value), name
        assert max(map(len, path.read_text("ascii").splitlines())) < 256


def test_a_program_can_be_read_by_people(laptops, games, tmp_path):
    text = write_program(laptops, tmp_path / "menu.LP").read_text()
    assert "+ 0.1 send(gamer,fast,buy)" in text  # 0.4 of the types, 0.25 of the states, and 1
    assert " truth(gamer,student):" in text
    assert 'type a_b_1 is "a_b"' in write_program(games["odd"], tmp_path / "odd.lp").read_text()


def test_bad_requests_write_nothing(laptops, tmp_path):
    with pytest.raises(InputError, match=r"ends in \.lp or \.mps"):
        write_program(laptops, tmp_path / "menu.txt")
    with pytest.raises(InputError, match="give a Game"):
        write_program(solve(laptops), tmp_path / "menu.lp")
    with pytest.raises(InputError, match="over the limit"):
        write_program(judges(101, Anonymous(np.arange(102))), tmp_path / "menu.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["menu.lp", "menu.mps", "menu.json"])
def test_only_a_file_of_the_same_kind_is_replaced(laptops, prosecutor, name, tmp_path):
    def write(game):
        path = tmp_path / name
        return solve(game).certificate(path) if "json" in name else write_program(game, path)

    assert "gamer" in write(laptops).read_text()
    assert "gamer" not in write(prosecutor).read_text()
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write(laptops)
    assert (tmp_path / name).read_text() == "mine"


def test_the_prosecutors_tables(prosecutor):
    solution = solve(prosecutor)
    assert r"$\frac{7}{10}$ & $\frac{3}{10}$" in prosecutor.to_latex(fractions=True)
    assert "$0.7$ & $0.3$" in prosecutor.to_latex()
    row = r"innocent & $\frac{4}{7}$ & $\frac{3}{7}$"
    assert row in solution.to_latex(fractions=True)
    assert row in Menu([[[4 / 7, 3 / 7], [0, 1]]]).to_latex(prosecutor, fractions=True)
    assert "innocent & $0.571429$ & $0.428571$" in solution.to_latex()
    assert "state 0 & $0.571429$" in solution.menu.to_latex()
    posterior = r"convict & $\frac{3}{5}$ & $\frac{1}{2}$ & $\frac{1}{2}$"
    assert posterior in solution.to_latex("posteriors", fractions=True)
    assert "convict & $0.6$ & $0.5$ & $0.5$" in solution.to_latex("posteriors")


def cells(latex):
    decimal = re.sub(r"\\frac\{(\d+)\}\{(\d+)\}", lambda m: str(int(m[1]) / int(m[2])), latex)
    rows = [line.removesuffix(r" \\").split(" & ") for line in decimal.splitlines() if "&" in line]
    return [float(own[1:-1]) if own[0] == "$" else own for row in rows for own in row]


@pytest.mark.parametrize(
    ("name", "benchmark"),
    [
        ("odd", "no_reporting"),
        ("odd", "full_information"),
        ("believers", "menu"),
        ("informed", "menu"),
        ("committee", "menu"),
    ],
)
def test_fractions_and_decimals_say_the_same(games, name, benchmark):
    game, solution = games[name], solve(games[name], benchmark)
    for write in (
        game.to_latex,
        solution.to_latex,
        lambda **k: solution.to_latex("posteriors", **k),
    ):
        assert cells(write(fractions=True)) == pytest.approx(cells(write()), abs=1e-5)


def test_tables_are_whole_and_names_stay_text(games):
    assert "type 69 & state 11" in Game.random(70, 12, 2).to_latex()
    assert r"\$x\_1\$ \& 50\%" in games["odd"].to_latex(fractions=True)
    assert r"$-1.5 \times 10^{-7}$" in Game([1], [[-1.5e-7]], [[[0]]]).to_latex()


def test_a_table_claims_no_more_than_is_known(laptops):
    assert "not proven optimal" in replace(solve(laptops), upper_bound=1).to_latex()
    with pytest.raises(InputError, match="not short fractions"):
        Menu([[1 / np.pi, 1 - 1 / np.pi]]).to_latex(fractions=True)
    with pytest.raises(InputError, match="posteriors"):
        solve(laptops).to_latex("posterior")
    with pytest.raises(InputError, match="over the limit"):
        Game.random(1000, 20, 10).to_latex()


@pytest.mark.parametrize("name", NAMES)
def test_signs_and_accents_become_commands(prosecutor, name):
    assert solve(replace(prosecutor, types=[name])).to_latex().isascii()


@needs("pdflatex")
def test_the_tables_compile(games, tmp_path):
    odd = replace(games["odd"], states=["[1]", "*", ODD_STATES[2], "~^#"])
    tables = [replace(odd, types=[name, "b", "c"]).to_latex() for name in NAMES]
    for game in (odd, games["committee"], games["adoption"]):
        best = solve(game)
        for own in (False, True):
            tables += [game.to_latex(fractions=own), best.menu.to_latex(game)]
            tables += [best.to_latex(fractions=own), best.to_latex("posteriors", fractions=own)]
    body = "\n".join(tables)
    source = rf"\documentclass{{article}}{PREAMBLE}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "t.tex").write_text(source, "utf-8")
    command = ["pdflatex", "-halt-on-error", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-500:]


def test_benchmarks_are_set_in_fractions():
    table = load("specialists").solve().to_latex(fractions=True)
    assert r"menu & $\frac{5}{9}$" in table and r"worth of reporting & $\frac{2}{9}$" in table
