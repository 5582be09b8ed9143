"""Menus as plain data, and back, with the couplings that a solver chose."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from mechanisms.basics.errors import InputError
from mechanisms.couplings.couplers import BestCoupler, LocalSearch, Nested
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame, MultiGame
from mechanisms.model.menus.coupled_menu import CoupledMenu
from mechanisms.model.menus.joint_scheme import JointScheme, PublicScheme
from mechanisms.model.menus.menu import FullInformation, Menu
from mechanisms.model.menus.policy import Policy
from mechanisms.utilities.kinds import utility_from

_COUPLERS = {"nested": Nested, "optimal": BestCoupler}
_MENU_KEYS = "direct", "signals", "options", "prices"


def menu_data(game: AnyGame, menu: AnyMenu) -> dict[str, Any] | None:
    """`None` for a class of the user's own."""
    if isinstance(menu, Policy):
        return {"kind": "policy", "menus": {name: menu_data(game, m) for name, m in menu.items()}}
    if isinstance(menu, FullInformation):
        return {"kind": "full_information"}
    if isinstance(menu, Menu):
        menu = menu.offered
        offers: dict[str, Any] = {"options": menu.options} if menu.options else {}
        if menu.prices is not None:
            offers["prices"] = menu.prices.tolist()
        return offers | {
            "kind": "menu",
            "schemes": np.asarray(menu).tolist(),
            "direct": menu.direct,
            "signals": menu.signals,
        }
    if isinstance(menu, PublicScheme):
        return {"kind": "public", "menu": menu_data(game, menu.marginals[0])}
    if isinstance(menu, JointScheme):
        couplings, classes = menu.parts
        signals = [marginal.signals for marginal in menu.marginals]
        return {
            "kind": "joint",
            "couplings": list(map(_data, couplings)),
            "signals": signals,
            "classes": classes.tolist(),
        }
    if not isinstance(menu, CoupledMenu):
        return None
    utility, twins, solved = menu.parts
    return {
        "kind": "coupled",
        "schemes": [marginal.schemes.tolist() for marginal in menu.marginals],
        "sharing": _sharing(menu),
        "utility": utility.data(game.receiver_names),
        "twins": twins.tolist(),
        "coupler": next(
            (name for name, kind in _COUPLERS.items() if type(menu.coupler) is kind), None
        ),
        "sweeps": getattr(menu.coupler, "sweeps", None),
        "solved": [
            {"state": int(state), "seats": key.hex()} | _data(coupling)
            for (state, key), coupling in solved.items()
        ],
    }


def menu_from(game: AnyGame, data: Mapping[str, Any] | None) -> AnyMenu:
    if data is None:
        raise InputError("menus: one is of a class of your own, which no file can hold")
    if data["kind"] == "policy":
        menus: Any = {name: menu_from(game, menu) for name, menu in data["menus"].items()}
        return game.fit_menu(menus)
    if data["kind"] == "full_information":
        return FullInformation(game.states)
    if data["kind"] == "menu":
        keywords = {key: data[key] for key in _MENU_KEYS if key in data}
        return Menu(np.array(data["schemes"]), **keywords)
    if data["kind"] == "public":
        return game.fit_menu(menu_from(game, data["menu"]))
    if data["kind"] == "joint":
        couplings = [_coupling(coupling, np.intp) for coupling in data["couplings"]]
        signals = list(map(tuple, data["signals"]))
        return JointScheme(couplings, signals, np.array(data["classes"]), settled=True)
    assert isinstance(game, MultiGame)
    utility, as_saved = game.sender_utility, copy(game)
    if data["utility"] not in (None, utility.data(game.receiver_names)):  # it was a stand-in's
        utility = game.fit_utility(utility_from(data["utility"]))
    vars(as_saved).update(sender_utility=utility, twins=np.array(data["twins"]))
    coupler = utility.coupler() if data["coupler"] is None else _COUPLERS[data["coupler"]](utility)
    coupler = coupler if data["sweeps"] is None else LocalSearch(utility, data["sweeps"])
    menu = CoupledMenu(as_saved, _marginals(data), coupler)
    menu.parts[2].update(
        {
            (coupling["state"], bytes.fromhex(coupling["seats"])): _coupling(coupling, bool)
            for coupling in data["solved"]
        }
    )
    return menu


def _sharing(menu: CoupledMenu) -> list[int]:
    """For each receiver, the first who has the very same menu."""
    first: dict[Menu, int] = {}
    return [
        first.setdefault(marginal, receiver) for receiver, marginal in enumerate(menu.marginals)
    ]


def _marginals(data: Mapping[str, Any]) -> list[Menu]:
    """From arrays, which `Menu` keeps to the last bit: couplings are looked up by their bytes."""
    shared: dict[object, Menu] = {}
    keys = data.get("sharing") or list(map(str, data["schemes"]))
    for key, schemes in zip(keys, data["schemes"], strict=True):
        if key not in shared:
            shared[key] = Menu(np.array(schemes))
    return [shared[key] for key in keys]


def _data(coupling: Coupling) -> dict[str, Any]:
    return {"weights": coupling.weights.tolist(), "signals": coupling.signals.astype(int).tolist()}


def _coupling(data: Mapping[str, Any], kind: type) -> Coupling:
    return Coupling(np.array(data["weights"]), np.array(data["signals"], kind))
