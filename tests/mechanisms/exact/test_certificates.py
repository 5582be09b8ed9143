"""The checker passes what is true, and nothing that is false."""

import ast
import json
import shutil
import subprocess
import sys
from copy import deepcopy
from fractions import Fraction
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import reference
from games import acting

from mechanisms import (
    Anonymous,
    Game,
    InputError,
    Menu,
    MultiGame,
    ReceiverTypes,
    audit,
    solve,
)
from mechanisms.exact import verify
from scenarios import load

CASES = "known_types", "menu", "no_reporting", "full_information", "no_information", "many"
TINY = Fraction(1, 10**40)


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Of a small game in which the first three benchmarks differ, and of one with two receivers."""
    gains = [[-4, 2, -2], [-1, -3, 2], [-2, -3, 0]]
    one = Game([0.6, 0.2, 0.2], [[0, 1]] * 3, acting(gains), [0.5, 0.3, 0.2])
    pair = [ReceiverTypes(acting([[-2, 1], [-3, 1]])), ReceiverTypes(acting([[-3, 2]]))]
    many = MultiGame([0.7, 0.3], pair, Anonymous([0, 1, 3]))
    solutions = {name: solve(one, name) for name in CASES[:-1]} | {"many": solve(many)}
    assert solutions["known_types"].value > solutions["menu"].value
    assert solutions["menu"].value > solutions["no_reporting"].value
    path = tmp_path_factory.mktemp("certificates") / "c.json"
    return {name: json.loads(own.certificate(path).read_text()) for name, own in solutions.items()}


def passes(certificate):
    try:
        verify.Checker().check(certificate)
    except verify.NotProvenError:
        return False
    return True


def parts(data, place=()):
    yield place, data
    if isinstance(data, dict | list):
        for key, part in data.items() if isinstance(data, dict) else enumerate(data):
            yield from parts(part, (*place, key))


def changed(certificate, place, new):
    copy = deepcopy(certificate)
    reduce(getitem, place[:-1], copy)[place[-1]] = new
    return copy


def is_number(part):
    return isinstance(part, str) and part.lstrip("-")[:1].isdigit()


def variants(part):
    """Changes that keep a part well formed, so that only the mathematics can catch them."""
    if is_number(part):
        return [str(Fraction(part) + step) for step in (Fraction(1, 7), -1)]
    if isinstance(part, int):
        return [part + 1, 0]
    if not isinstance(part, list) or not part:
        return [[], None]
    found = [part[1:], part[:-1], part[::-1], [*part, part[-1]]]
    if len(part) > 1 and all(map(is_number, part)):
        first, *middle, last = map(Fraction, part)
        for moved in (first / 2, -last / 2):
            found.append([str(own) for own in (first - moved, *middle, last + moved)])
    return found


def mutants(certificate, section):
    for place, part in parts(certificate[section], (section,)):
        yield from (changed(certificate, place, new) for new in variants(part) if new != part)


def floats(data):
    return np.vectorize(lambda own: float(Fraction(own)))(data)


def assert_true(certificate):
    """By brute force: the value is the optimum of the file's game, and its strategy earns that."""
    data, name = certificate["game"], certificate["benchmark"]
    value = pytest.approx(float(Fraction(certificate["value"])), abs=1e-9)
    prior, menu = floats(data["prior"]), certificate["strategy"]["menu"]
    if name == "menu" and "receivers" in data:
        paid = floats(data["sender_utility"])
        receivers = [ReceiverTypes(floats(own["payoffs"])) for own in data["receivers"]]
        weights = floats(data["profile_probabilities"])
        game = MultiGame(prior, receivers, Anonymous([0, 0, 0]), data["profiles"], weights)
        assert reference.joint_menu(game, lambda acts, s: paid[s, acts[0] + 2 * acts[1]]) == value
        assert audit(game, [floats(own)[..., 1] for own in menu]).passed
        joint = floats(certificate["strategy"]["couplings"])
        assert np.einsum("p,s,psr,sr", weights, prior, joint, paid) == value
        return
    sender, payoffs = floats(data["sender_payoff"]), floats(data["receiver_payoffs"])
    shares = floats(data["type_probabilities"])
    joint, beliefs = np.outer(shares, prior), np.tile(prior, (len(shares), 1))
    game = Game(prior, sender, payoffs, shares)
    if name.endswith("information"):
        assert solve(game, name).value == value
    else:
        assert reference.general(joint, beliefs, sender, payoffs, name) == value
    if name == "known_types":
        assert game.honest_play(Menu(floats(menu))).expected(None)[0] == value
    else:
        assert audit(game, floats(menu if name == "menu" else menu[0])).sender_utility == value


@pytest.mark.parametrize("case", CASES)
def test_a_changed_game_or_strategy_passes_only_if_it_is_still_true(certificates, case):
    certificate = certificates[case]
    assert passes(certificate)
    tried = [*mutants(certificate, "game"), *mutants(certificate, "strategy")]
    passed = list(filter(passes, tried))
    assert len(passed) < len(tried) / 2
    for own in [certificate, *passed]:
        assert_true(own)


@pytest.mark.parametrize("case", CASES)
def test_there_is_no_tolerance(certificates, case):
    certificate = certificates[case]
    for place, part in parts(certificate):
        if is_number(part) and {"value", "strategy", "prior", "plan"} & set(place):
            for step in (TINY, -TINY):
                assert not passes(changed(certificate, place, str(Fraction(part) + step))), place


def test_a_menu_that_is_disobeyed_by_a_hair_is_caught(prosecutor, tmp_path):
    certificate = json.loads(solve(prosecutor).certificate(tmp_path / "c.json").read_text())
    certificate["strategy"]["menu"][0][0] = [str(Fraction(4, 7) - TINY), str(Fraction(3, 7) + TINY)]
    certificate["value"] = str(Fraction(3, 5) + TINY * 7 / 10)
    with pytest.raises(verify.NotProvenError, match="type 0 gains by disobeying"):
        verify.Checker().check(certificate)


@pytest.mark.parametrize("case", ["known_types", "menu", "no_reporting"])
def test_no_dual_proves_a_worse_strategy(certificates, case):
    """Saying nothing is feasible, and earns its claimed 0. Only the dual is left to fail."""
    silence = [[["1", "0"]] * 3] * (1 if case == "no_reporting" else 3)
    forged = certificates[case] | {"value": "0", "strategy": {"menu": silence}}
    with pytest.raises(verify.NotProvenError, match="dual's bound"):
        verify.Checker().check(forged)
    assert not any(map(passes, mutants(forged, "dual")))


def test_a_tree_cannot_prove_lower_prices(certificates):
    """The prices are made to sum to a false value, so that only the last tree is left to fail."""
    forged = certificates["no_information"] | {"benchmark": "no_reporting"}
    forged["dual"] = deepcopy(certificates["no_reporting"]["dual"])
    last = forged["dual"]["tails"][-1]
    last["prices"] = ["0"] * 3
    assert not any(map(passes, mutants(forged, "dual")))
    kind, other = last["type"], forged["dual"]["tails"][0]["type"]
    for tree, reason in [
        (last["tree"], "does not rule out"),
        ([], "leaves some actions out"),
        ([[[other, 0, "1"]], []], "not fixed"),
        ([[[kind, 0, "-1"]], []], "negative"),
        ([None] * 3, "no type is left"),
    ]:
        with pytest.raises(verify.NotProvenError, match=reason):
            verify.Checker().check(changed(forged, ("dual", "tails", 2, "tree"), tree))


def test_one_benchmark_cannot_pose_as_another(certificates):
    for case, certificate in certificates.items():
        for name in set(CASES) - {certificate["benchmark"]}:
            assert not passes(certificate | {"benchmark": name}), (case, name)


@pytest.mark.parametrize("case", ["menu", "no_reporting", "many"])
def test_junk_anywhere_gets_a_reason(certificates, case):
    certificate = certificates[case]
    for place, _ in list(parts(certificate))[1:]:
        for junk in ({"a": 1}, True, 0.5, [[None]]):
            assert not passes(changed(certificate, place, junk)), (place, junk)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda text: "", "cannot be read"),
        (lambda text: text[:-40], "cannot be read"),
        (lambda text: "[" * 200_000, "cannot be read"),
        (lambda text: "[]", "not a menusim certificate"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "only 1 is known"),
        (lambda text: text.replace("{", '{"value": "1",', 1), "repeats a key"),
        (lambda text: text.replace("{", '{"proven": "yes",', 1), "must have the keys"),
        (lambda text: text.replace('"3/5"', "0.6"), "must be in quotes"),
        (lambda text: text.replace('"3/5"', "NaN"), "must be in quotes"),
        (lambda text: text.replace('"3/5"', "9" * 10**6), "must be in quotes"),
        (lambda text: text.replace("3/5", "3/0"), "must be a fraction"),
        (lambda text: text.replace("3/5", "1e999999999"), "must be a fraction"),
        (lambda text: text.replace("3/5", "9" * 10**6), "more than 50000 digits"),
        (lambda text: text + " " * verify.MAX_BYTES, "more than 33554432 bytes"),
        (lambda text: text.replace("3/5", "2/3"), "does not earn the value"),
    ],
)
def test_the_command_gives_the_reason(prosecutor, menusim, tmp_path, edit, reason):
    path = solve(prosecutor).certificate(tmp_path / "c.json")
    path.write_text(edit(path.read_text()))
    done = menusim("verify", "c.json", status=1)
    assert reason in done.stderr
    assert not done.stdout


def test_the_limits_hold_in_writing_and_in_checking(laptops, tmp_path, monkeypatch):
    solution, path = solve(laptops), tmp_path / "c.json"
    solution.certificate(path)
    monkeypatch.setattr(verify, "MAX_WORK", 100)
    with pytest.raises(verify.TooLargeError, match="too much arithmetic"):
        verify.verify(path)
    monkeypatch.setattr(verify, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="over the limit of 100"):
        solution.certificate(tmp_path / "other.json")
    assert list(tmp_path.iterdir()) == [path]


def test_the_commands_write_and_verify(menusim):
    menusim("solve", "laptops", "--only", "no_reporting", "--certificate", "c.json")
    assert "no_reporting in this game is exactly 5477/13600" in menusim("verify", "c.json").stdout
    assert "No such file" in menusim("verify", "missing.json", status=1).stderr
    menusim("new", "mine")
    assert (
        "exists already" in menusim("solve", "mine", "--certificate", "mine.toml", status=2).stderr
    )


@pytest.mark.parametrize("name", ["believers", "informed", "triage", "adoption"])
def test_every_kind_of_game_has_a_certificate(name, tmp_path):
    solution = solve(load(name).game)
    claim = verify.verify(solution.certificate(tmp_path / "c.json")).split()[-1]
    assert float(Fraction(claim)) == pytest.approx(solution.value)


def test_the_checker_stands_alone(laptops, tmp_path):
    nodes = list(ast.walk(ast.parse(Path(verify.__file__).read_text(), feature_version=(3, 9))))
    imported = {own.name for node in nodes if isinstance(node, ast.Import) for own in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name.split(".")[0] for name in imported} <= sys.stdlib_module_names
    shutil.copy(verify.__file__, tmp_path)
    path = solve(laptops).certificate(tmp_path / "c.json")
    command = [sys.executable, "-I", "-S", "verify.py", "c.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1]) == (0, "5213/12000.")
    path.write_text(path.read_text().replace("5213/", "5214/"))
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr[:10]) == (1, "Not proven")
