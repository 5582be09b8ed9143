"""What all tables of a scenario file share: unknown keys are refused, and faults name their key."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError

from mechanisms import InputError
from mechanisms.basics import suggestion

UNKNOWN_KEY, KEY_FAULT = "unknown_key", "key_fault"
"""The types of pydantic's errors about one `key` of a table, which has the `problem`."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and cls.model_config["extra"] == "forbid":
            for key in table:
                if key not in cls.model_fields:
                    refuse(key, unknown_key(key, list(cls.model_fields)), UNKNOWN_KEY)
        return table

    @property
    def given(self) -> dict[str, Any]:
        """The keys that the file sets, in the order of the schema."""
        return {
            key: value for key, value in self if key in self.model_fields_set and value is not None
        }


def refuse(key: object, problem: str, fault: str = KEY_FAULT) -> NoReturn:
    """Refuse one key of the table that is being validated."""
    raise PydanticCustomError(fault, "", {"key": str(key), "problem": problem})


def unknown_key(key: object, known: Sequence[str]) -> str:
    advice = suggestion(str(key), known) if known else "this kind takes no arguments"
    return f"is not a known key; {advice}"


def expect(
    given: Mapping[str, Any], what: str, needed: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """Check that a section has the keys of one of its forms, and no others."""
    for key in given:
        if key not in (*needed, *optional):
            raise InputError(f"{key}: does not belong in {what}; remove it")
    for key in needed:
        if not given.get(key):
            raise InputError(f"{key}: is {'empty' if key in given else 'missing'}; {what} needs it")
