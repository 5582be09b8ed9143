"""The tables of a scenario file, and how the schema of one with a `kind` follows from a registry.

Such a table is checked in three steps, so that a fault is named by its cause:

1. Each key belongs to some kind in the registry, and the `kind` is one of them.
2. The keys are those of this kind: none of another's, and all that it requires.
3. Each value has the form that the kind's entry declares.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, create_model, model_validator
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from mechanisms import InputError
from mechanisms.basics import Argument, Form, Kind, OneOf, Registry, Rows, suggestion
from scenarios.values import (
    Distributions,
    Keyword,
    Name,
    Names,
    Number,
    Numbers,
    Quorum,
    Rounds,
    Schedule,
    Whole,
)

UNKNOWN_KEY, KEY_FAULT = "unknown_key", "key_fault"
"""The types of pydantic's errors about one `key` of a table, which has the `problem`."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, Mapping) else ():
            if key not in cls.model_fields:
                problem = f"is not a known key; {suggestion(str(key), cls.model_fields)}"
                raise PydanticCustomError(UNKNOWN_KEY, "", {"key": str(key), "problem": problem})
        return table

    @property
    def given(self) -> dict[str, Any]:
        """The keys that the file sets, in the order of the schema."""
        return {
            key: value for key, value in self if key in self.model_fields_set and value is not None
        }


class TypeSource(Section):
    """A sequence of types, from a CSV file or written out.

    Attributes:
        file: a CSV file, relative to the scenario file.
        column: its column of types, by default "type". For many receivers it is a list, by default
            of the receivers' names.
        encoding: its code page, if it is not Unicode.
        count_column: its column of counts, for a row that stands for several rounds. By default it
            is "count", if there is one. "" says that there is none.
        types: in place of a file, a type's name for each round. For many receivers, a list of names
            for each round.
    """

    file: str | None = None
    column: Names = None
    encoding: str | None = None
    count_column: str | None = None
    types: Rounds = None


class ReplaySource(TypeSource):
    """The same, perhaps with each round's state.

    Attributes:
        state_column: the file's column of states, by default "state". If there is none, or this is
            "", states are drawn afresh.
        states: in place of that column, a state's name for each round.
    """

    state_column: str | None = None
    states: list[Name] | None = None


def expect(
    given: Mapping[str, Any], what: str, needed: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """Check that a section has the keys of one of its forms, and no others."""
    for key, problem in _misfits(given, what, needed, optional):
        raise InputError(f"{key}: {problem}")


def _misfits(
    given: Mapping[str, Any], what: str, needed: Sequence[str], optional: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Each key that is out of place or missing, and its problem."""
    for key in given:
        if key not in (*needed, *optional):
            yield key, f"does not belong in {what}; remove it"
    for key in needed:
        if key not in given:
            yield key, f"is missing; {what} needs it"
        elif given[key] == []:
            yield key, "is empty; give at least one"


@dataclass(frozen=True)
class Choice:
    """A checked table with a `kind`. `values` has its other keys, as plain data."""

    kind: str
    values: dict[str, Any]


@dataclass(frozen=True, eq=False)
class OfKind:
    """Annotates a `Choice` with the registry that it is from.

    Attributes:
        what: the words before the kind's name in a message.
        default: the kind of a table that states none.
    """

    registry: Registry[Any]
    what: str = "kind"
    default: str | None = None

    def __get_pydantic_core_schema__(self, source: Any, _: GetCoreSchemaHandler) -> CoreSchema:
        as_table = core_schema.plain_serializer_function_ser_schema(
            lambda choice: {"kind": choice.kind} | choice.values
        )
        return core_schema.no_info_plain_validator_function(self._checked, serialization=as_table)

    def _checked(self, table: object) -> Choice:
        any_kind = _any_kind(tuple(self.registry.values()), self.default)
        given = any_kind.model_validate(table).given
        kind: Kind = self.registry[given.pop("kind", self.default)]
        section = _section(kind.arguments)
        what = f"{self.what} {kind.name!r}"
        for key, problem in _misfits(given, what, kind.required, list(section.model_fields)):
            raise PydanticCustomError(KEY_FAULT, "", {"key": key, "problem": problem})
        return Choice(kind.name, section.model_validate(given).model_dump(exclude_none=True))


_ANNOTATIONS: dict[Form, Any] = {
    Form.NUMBER: Number,
    Form.WHOLE: Whole,
    Form.NUMBERS: Numbers,
    Form.FLAG: bool,
    Form.QUORUM: Quorum,
    Form.SCHEDULE: Schedule,
    Form.RECEIVERS: list[Name],
    Form.TYPE_CHANCES: Numbers,
    Form.DISTRIBUTIONS: Distributions,
    Form.SAMPLE: TypeSource,
}


def _annotation(form: Form | OneOf | Rows) -> Any:
    match form:
        case OneOf(words):
            return Annotated[Literal[words], Keyword]
        case Rows(columns):
            return list[_section(columns)]  # type: ignore[misc]
        case _:
            return _ANNOTATIONS[form]


@cache
def _section(arguments: tuple[Argument, ...]) -> type[Section]:
    """The table that has these arguments as its keys."""
    base: type[Section] = Section
    keys: dict[str, Any] = {}
    for argument in arguments:
        if argument.form is Form.REPLAY:
            base = ReplaySource
        elif argument.required:
            keys[argument.name] = _annotation(argument.form), ...
        else:
            keys[argument.name] = _annotation(argument.form) | None, None
    return create_model("Arguments", __base__=base, **keys)


@cache
def _any_kind(kinds: tuple[Kind, ...], default: str | None) -> type[Section]:
    """The table with the name of one of these kinds, and the keys of any, whatever their values."""
    names = _annotation(OneOf(tuple(kind.name for kind in kinds)))
    keys: dict[str, Any] = {"kind": (names, default or ...)}
    for kind in kinds:
        keys |= dict.fromkeys(_section(kind.arguments).model_fields, (Any, None))
    return create_model("AnyKind", __base__=Section, **keys)
