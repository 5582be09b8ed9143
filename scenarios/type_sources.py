"""The logs that a scenario names: of types for a sample or a replay, and of choices for a fit."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from mechanisms import InputError, Menu, estimate_rationality, solve
from mechanisms.analysis.rationality import RationalityEstimate
from mechanisms.basics import Ints
from mechanisms.basics.errors import under
from mechanisms.inputs import CsvTable, Names, is_table
from mechanisms.model.games.multi_game import AnyGame
from scenarios.sections import Section
from scenarios.values import Name, Numbers, Rounds, Whole, numbers, parse_number


class LogFile(Section):
    """How a CSV file with a log is read.

    Attributes:
        encoding: the file's code page, if it is not Unicode.
        decimal: its decimal mark, "." or ",". It is needed only where the cells leave it open.
        skip_rows: how many rows under the log's header to skip, as a survey's export has.
        drop_incomplete: whether to drop the log's rows with a gap in a column that is read.
    """

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    skip_rows: Whole = 0
    drop_incomplete: bool = False

    @property
    def reading(self) -> dict[str, Any]:
        """These keys, as `CsvTable` takes them."""
        return {key: getattr(self, key) for key in LogFile.model_fields}


class TypeSource(LogFile):
    """A sequence of types, from a CSV file or written out.

    Attributes:
        file: a CSV file, relative to the scenario file.
        column: its column of types, by default "type". For many receivers it is a list, by default
            of the receivers' names.
        count_column: its column of counts, for rows that stand for several rounds. By default it is
            "count", if there is one. "" says that there is none.
        types: in place of a file, a type's name for each round. For many receivers, a list of names
            for each round.
    """

    file: str | None = None
    column: Rounds = None
    count_column: str | None = None
    types: Rounds = None

    def read(
        self, game: AnyGame, files: Mapping[str, bytes], **options: Any
    ) -> dict[str, list[Any]]:
        """Give the `types` by name, and any `states` that the `options` of `read_log` ask for."""
        if (self.file is None) == (self.types is None):
            raise InputError("file: give either a CSV `file` or a list of `types`")
        columns = [self.column] if isinstance(self.column, str) else self.column
        columns = columns or game.type_columns
        if len(columns) != len(game.type_names) or not all(isinstance(c, str) for c in columns):
            raise InputError(f"column: give {len(game.type_names)} names, one for each receiver")
        given = self.types
        if self.file is not None:
            given = CsvTable(f"file: {self.file}", files[self.file], columns, **self.reading)
        elif self.skip_rows or self.drop_incomplete:
            raise InputError("file: is missing, and `skip_rows` and `drop_incomplete` are for one")
        log = game.read_log("types", given, columns, count=self.count_column, **options)
        types = np.column_stack(list(map(_named, game.type_names, log.types.T)))
        named = {"types": (types if game.many else types[:, 0]).tolist()}
        if log.states is not None:
            named["states"] = _named(game.states, log.states).tolist()
        return named


class ReplaySource(TypeSource):
    """The same, perhaps with each round's state.

    Attributes:
        state_column: the file's column of states, by default "state". If there is none, or this is
            "", states are drawn afresh.
        states: in place of that column, a state's name for each round.
    """

    state_column: str | None = None
    states: list[Name] | None = None

    def replayed(self, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, list[Any]]:
        names = Names("state", game.states)
        if self.state_column and (self.states or not (self.file or is_table(self.types))):
            raise InputError("state_column: is for a table; give either that or a list of `states`")
        if self.states is None:
            return self.read(game, files, states=names, state_column=self.state_column)
        states = _named(game.states, names.indices("states", self.states))
        return self.read(game, files) | {"states": states.tolist()}


class MenuDetails(Section):
    """What goes with a `menu` that is written as a table of chances.

    Attributes:
        signals, options, prices: the menu's, as `Menu` takes them.
    """

    signals: list[Name] | None = None
    options: list[Name] | None = None
    prices: Numbers = None

    @property
    def details(self) -> dict[str, Any]:
        return {key: value for key, value in self.given.items() if key in MenuDetails.model_fields}


class FittedRationality(MenuDetails, LogFile):
    """A rationality that `estimate_rationality` fits to a log, under the scenario's game.

    Attributes:
        file: the log, as a CSV file relative to the scenario file.
        menu: what the sender had committed to. It is a benchmark's name, for its menu for rational
            receivers, or a table of chances as `Menu` takes it.
        columns: your names for the columns "type", "report", "state", "signal", "action" and
            "count". "" ignores one.
    """

    file: Name
    menu: Annotated[Any, PlainValidator(lambda v: v if isinstance(v, str) else numbers(v))]
    columns: dict[str, str] | None = None

    def estimate(self, game: Any, files: Mapping[str, bytes]) -> RationalityEstimate:
        menu, details = self.menu, self.details
        with under(f"rationality: {self.file}: "):
            if isinstance(menu, str) and details:
                raise InputError(f"{min(details)}: needs a table of chances as `menu`; give one")
            menu = solve(game, menu) if isinstance(menu, str) else Menu(menu, **details)
            log = files[self.file]
            return estimate_rationality(game, menu, log, columns=self.columns, **self.reading)


def _number_or_fit(value: object) -> float | FittedRationality:
    is_fit = isinstance(value, Mapping)
    return FittedRationality.model_validate(value) if is_fit else parse_number(value)


Rationality = Annotated[
    float | FittedRationality, PlainValidator(_number_or_fit), PlainSerializer(lambda value: value)
]


def _named(names: Sequence[str], indices: Ints) -> Any:
    return np.array(names, object)[indices]
