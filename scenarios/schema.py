"""The shape of a scenario file, format 1. Whatever needs the game is checked later.

The sections that have a `kind` are in `kinds.py`.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any

from pydantic import ValidationError, create_model

from mechanisms import InputError, Settings
from scenarios.kinds import IidKeys, of_role
from scenarios.own_kinds import OwnKinds
from scenarios.sections import KEY_FAULT, UNKNOWN_KEY, Section
from scenarios.type_sources import LogFile, Rationality
from scenarios.values import (
    Distributions,
    Name,
    Number,
    Numbers,
    Rounds,
    Row,
    Table,
    Text,
    Whole,
    shown,
)

FORMAT = 1


class Type(Section):
    """One type of a receiver.

    Attributes:
        name: the type's name.
        probability: its chance. It may be left out for an only type, and must be if the game lists
            `profiles`. With one receiver it may be a chance for each state, which makes the type a
            signal of the state.
        payoff: the receiver's payoff table.
        sender_payoff: the sender's payoff table against this type, in place of the game's. It is
            for one receiver.
        belief: the prior that this type holds, in place of the game's. It is for one receiver.
    """

    name: Name
    probability: Numbers = None
    payoff: Table
    sender_payoff: Table | None = None
    belief: Row | None = None


class ReceiverSection(Section):
    """One of many receivers, or several identical copies of one.

    Attributes:
        name: the receiver's name. Copies are called "name 1", "name 2" and so on, and among a
            utility's `members` the name alone stands for all of them.
        count: the number of copies. Each draws its own type.
        types: a list of its types, each with a `name`, a `probability` and a `payoff`.
    """

    name: Name
    count: Whole = 1
    types: list[Type]


class Profile(Section):
    """One combination of the types of many receivers. Listing them makes types correlated.

    Attributes:
        types: a type's name for each receiver and copy, as a list or by the receivers' names.
        probability: the chance of this combination.
    """

    types: Rounds
    probability: Number


class RandomGame(Section):
    """A random game with one receiver, as `Game.random` draws it."""

    types: Whole
    states: Whole
    actions: Whole
    seed: Whole = 0
    family: str | None = None


class Tables(LogFile):
    """A game with one receiver, from tidy tables as `Game.from_tables` takes them.

    Each table is the name of a CSV file, relative to the scenario file. `encoding` and `decimal`
    hold for all three.
    """

    sender_payoff: Name
    receiver_payoffs: Name
    log: Name | None = None
    prior: Row | None = None
    type_probabilities: Row | None = None
    independent: bool | None = None
    columns: dict[str, str] | None = None
    types: list[Name] | None = None
    states: list[Name] | None = None
    actions: list[Name] | None = None


class SituationSection(Section):
    """One situation of a game in which they carry over. Play begins in the first.

    Attributes:
        name: the situation's name.
        prior, sender_payoff, types: in place of the game's, which serve where these are left out.
        type_probabilities: the types' chances, in place of those in `types`.
    """

    name: Name
    prior: Row | None = None
    sender_payoff: Table | None = None
    types: list[Type] | None = None
    type_probabilities: Row | None = None


class GameSection(Section):
    """The game.

    With one receiver it needs `states`, `prior`, `actions`, `sender_payoff` and `types`. With many
    it needs `states`, `prior`, `receivers` and `sender_utility`. Either `random` or `tables` stands
    in for all of those. One receiver's game may also have `situations` and `transitions`.

    Attributes:
        states: the states' names.
        prior: a probability for each state.
        actions: the actions' names. Many receivers have two, by default "pass" and "act", and the
            sender wants the second.
        sender_payoff: the sender's payoff table. It may be left out if every type has its own.
        types: the types of the one receiver.
        receivers: the many receivers.
        profiles: the joint distribution of their types, if those are not independent.
        sender_utility: what the sender earns from those who act.
        random: draws the game at random.
        tables: reads the game from CSV files.
        situations: the situations, which make it a `MarkovGame`.
        transitions: the chances of the next situation, as `MarkovGame` takes them. An entry is
            like `trusted.poor.buy = "doubted"` or `doubted.any.any = { trusted = 0.1 }`.
        afresh: the chance in each round of going back to the first situation.
    """

    states: list[Name] | None = None
    prior: Row | None = None
    actions: list[Name] | None = None
    sender_payoff: Table | None = None
    types: list[Type] | None = None
    receivers: list[ReceiverSection] | None = None
    profiles: list[Profile] | None = None
    sender_utility: Annotated[Any, of_role("utility")] = None
    random: RandomGame | None = None
    tables: Tables | None = None
    situations: list[SituationSection] | None = None
    transitions: Any = None
    afresh: Number | None = None


class ArmSection(Section):
    """One sender against one kind of receiver.

    A sender or a receiver is a table with a `kind` and that kind's keys, or just the kind's name.

    Attributes:
        name: the arm's label. By default it is the sender's kind.
        sender: who commits to the menus. By default it is the sender that the arm is named after,
            and otherwise `menu`.
        receiver: who answers them. By default it is rational, or quantal if `[solver]` has a
            `rationality`.
    """

    name: Name | None = None
    sender: Annotated[Any, of_role("sender")] = None
    receiver: Annotated[Any, of_role("receiver")] = None


class Simulation(Section):
    """The experiment that `menusim run` plays.

    Attributes:
        arms: the arms. By default they are `menu`, `no_reporting`, `full_information` and
            `no_information`.
        population: which types come. It is a table with a `kind` and that kind's keys, or just the
            kind's name. Benchmarks, and the senders that play them, always use the game's own
            distribution.
    """

    rounds: Whole | None = None
    replications: Whole = 10
    seed: Whole = 0
    delay: Whole = 0
    arms: list[ArmSection] | None = None
    population: Annotated[Any, of_role("population", default="iid")] = IidKeys(kind="iid")


_SETTINGS: dict[str, Any] = {
    field.name: ((Number if field.name == "seconds" else Whole) | None, None)
    for field in fields(Settings)
}
_SOLVER_DOC = """The design of every benchmark, and the budgets of `Settings`.

Attributes:
    rationality: design every benchmark for a quantal receiver of this rationality, who is then the
        arms' default. It is for games with one receiver. It may be fitted to a log, as below.
"""
Solver = create_model(
    "Solver",
    __base__=Section,
    __doc__=_SOLVER_DOC,
    method=(str | None, None),
    rationality=(Rationality | None, None),
    priors=(Numbers, None),
    prior_radius=(Number | None, None),
    distributions=(Distributions, None),
    options=(Whole | None, None),
    prices=(bool | None, None),
    **_SETTINGS,
)


class Document(Section):
    """One scenario.

    Attributes:
        format: the version of the file format.
        name: the scenario's name in reports and folders. By default it is the file's.
        description: a line about it, for the report.
        game: the game.
        solver: how it is solved.
        simulation: how it is simulated.
        sweep: dotted paths of other keys, each with a list of values, for `menusim sweep`.
    """

    format: Whole = FORMAT
    name: Name | None = None
    description: Text = ""
    game: GameSection
    solver: Solver = Solver()  # type: ignore[valid-type]
    simulation: Simulation = Simulation()
    sweep: dict[str, Any] | None = None


class UnknownKeyError(InputError):
    """A key that the format does not have."""


def validate(document: Mapping[str, Any], kinds: OwnKinds) -> Document:
    if document.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"format: is {shown(document['format'])}, and this menusim reads format {FORMAT}; "
            "upgrade menusim, or mend the number"
        )
    try:
        return Document.model_validate(document, context=kinds)
    except ValidationError as error:
        # A misspelt key also makes its right spelling missing: report the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != UNKNOWN_KEY)
    except RecursionError:
        raise InputError("has lists nested too deeply; give plain lists and tables") from None
    place = fault["loc"]
    if fault["type"] in (UNKNOWN_KEY, KEY_FAULT):
        place, problem = (*place, fault["ctx"]["key"]), fault["ctx"]["problem"]
    else:
        problem = _problem(fault)
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    error_class = UnknownKeyError if fault["type"] == UNKNOWN_KEY else InputError
    raise error_class(f"{key}: {problem}")


def _problem(fault: Mapping[str, Any]) -> str:
    found, kind = shown(fault["input"]), fault["type"]
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if kind == "missing":
        return "is missing; add it"
    if kind == "literal_error":
        return f"is {found}; use {fault['ctx']['expected']}"
    wanted = {
        "list_type": "a list in [ ]",
        "string_type": "text in quotes",
        "bool_type": "true or false",
        "bool_parsing": "true or false",
    }
    return f"is {found}; give {wanted.get(kind, 'a table of keys')}"
