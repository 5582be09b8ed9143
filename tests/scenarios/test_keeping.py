"""Games in scenario files, and games and menus in run folders."""

import pickle
import shutil

import numpy as np
import pytest
from conftest import DATA
from games import KINDS, judges, many_game

from agents import Optimal
from mechanisms import Game, InputError, MarkovGame, SetFunction, audit, solve
from scenarios import catalogue, load, save
from sim import Arm, Run, simulate


def game_content(game):
    if isinstance(game, MarkovGame):
        stages = list(map(game_content, game.situations.values()))
        return [list(game.situations), stages, game.transitions]
    views = [(v.payoffs, v.sender_payoff, v.given_type, v.held) for v in game.viewpoints]
    names = [game.states, game.actions, game.receiver_names, game.type_names]
    content = [game.prior, names, game.type_chances, views]
    if game.many:
        content += [game.profiles, game.sender_utility.data(game.receiver_names)]
    return content


def assert_same(first, second):
    if isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif hasattr(first, "weights"):
        assert_same([first.types, first.weights], [second.types, second.weights])
    else:
        assert first == (
            pytest.approx(second, abs=1e-15) if isinstance(first, np.ndarray) else second
        )


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_game_loads_as_it_was(tmp_path, suffix):
    odd = Game([0.5, 0.5], np.eye(2) * 1e20, [np.eye(2) / 3], states=['"a"\\ #', "é\x7f\n😀"])
    for index, game in enumerate([odd, *(load(name).game for name in catalogue.built_in())]):
        back = load(save(game, tmp_path / f"{index}.{suffix}")).game
        assert_same(game_content(back), game_content(game))


def test_saving_replaces_nothing_unasked(tmp_path, laptops, prosecutor):
    path = save(laptops, save(laptops, tmp_path / "game.toml"))
    with pytest.raises(InputError, match="exists already"):
        save(prosecutor, path)
    assert load(save(prosecutor, path, overwrite=True)).game.types == ("judge",)


@pytest.mark.parametrize(
    "kind", ["one", *(k for k in KINDS if "modular" not in k and k != "neither")]
)
@pytest.mark.usefixtures("no_reports")
def test_a_folder_keeps_its_game_and_menus(tmp_path, laptops, kind):
    game = laptops if kind == "one" else many_game(kind, 4, 3)[0]
    fixed = ["menu", "no_reporting", "public", "full_information", Arm("m", Optimal("menu", 1e-4))]
    run = simulate(game, [*fixed, "no_regret"], rounds=30, replications=1, out=tmp_path)
    back = Run.open(tmp_path)
    values = [audit(back.game, menu).sender_utility for menu in back.menus.values()]
    assert values[:-1] == pytest.approx(run.arms["expected"].tolist()[:-1], abs=1e-12)
    last = run.menu_history.query("arm == 'no_regret'").query("round == round.max()")["chance"]
    schemes = [own.schemes[..., game.many :].ravel() for own in back.menus["no_regret"].marginals]
    assert np.concatenate(schemes) == pytest.approx(last.to_numpy())


@pytest.mark.usefixtures("blank_images")
def test_what_cannot_be_kept_says_so(tmp_path):
    game = judges(2, SetFunction(lambda acting, state: len(acting), "submodular"))
    run = simulate(game, ["menu"], rounds=5, out=tmp_path / "new")
    assert audit(run.game, run.menus["menu"]).sender_utility == pytest.approx(solve(game).value)
    shutil.copytree(DATA / "format-1" / "many-run", tmp_path / "old")
    for read, reason in (
        (lambda: save(game, tmp_path / "a.toml"), "SetFunction"),
        (lambda: Run.open(tmp_path / "new").menus, "SetFunction"),
        (lambda: pickle.loads(pickle.dumps(run)).game, "SetFunction"),
        (lambda: Run.open(tmp_path / "old").game, "has no game.json"),
    ):
        with pytest.raises(InputError, match=reason):
            read()
