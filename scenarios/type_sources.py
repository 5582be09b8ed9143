"""A sample's or a replay's sequence of types, from a CSV file or written out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mechanisms import InputError
from mechanisms.basics import Ints
from mechanisms.inputs import Names, is_table
from mechanisms.model.games.multi_game import AnyGame
from scenarios.csv_table import CsvTable
from scenarios.sections import Section
from scenarios.values import Name, Rounds


class TypeSource(Section):
    """A sequence of types, from a CSV file or written out.

    Attributes:
        file: a CSV file, relative to the scenario file.
        column: its column of types, by default "type". For many receivers it is a list, by default
            of the receivers' names.
        count_column: its column of counts, for rows that stand for several rounds. By default it is
            "count", if there is one. "" says that there is none.
        encoding: its code page, if it is not Unicode.
        types: in place of a file, a type's name for each round. For many receivers, a list of names
            for each round.
    """

    file: str | None = None
    column: Rounds = None
    count_column: str | None = None
    encoding: str | None = None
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
            given = CsvTable(f"file: {self.file}", files[self.file], columns, self.encoding)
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


def _named(names: Sequence[str], indices: Ints) -> Any:
    return np.array(names, object)[indices]
