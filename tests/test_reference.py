"""The reference is whole and current, and the docstrings' examples print what they show."""

import dataclasses
import doctest
import inspect
from typing import get_args

import pytest

import agents
import mechanisms
import scenarios
import sim
from docs import commands, docstrings, keys, methods
from scenarios import schema
from scenarios.sections import Section
from sim import rl

LISTED = list(docstrings.listed())
WITH_EXAMPLES = [entry for entry in LISTED if ">>>" in inspect.getdoc(entry.value)]
INTERNAL_FIELDS = {"given_type", "held"}


def name_of(entry):
    return entry.name


@pytest.mark.parametrize("writer", [methods, keys, commands], ids=lambda writer: writer.PAGE.name)
def test_generated_pages_are_current(writer):
    assert writer.PAGE.read_text("utf-8") == writer.page(), "run `make reference`"


def test_every_public_name_has_an_entry_and_is_on_the_first_page():
    first_page = (docstrings.REFERENCE / "python.md").read_text("utf-8")
    values = [entry.value for entry in LISTED]
    for package in (mechanisms, agents, sim, rl, scenarios):
        for name in package.__all__:
            assert any(getattr(package, name) is value for value in values), name
            assert f"`{name}`" in first_page


@pytest.mark.parametrize("entry", LISTED, ids=name_of)
def test_docstrings_describe_every_parameter_and_result(entry):
    about = docstrings.parsed(entry.value)
    assert about.short_description
    if entry.is_result or not callable(entry.value):
        return
    signature = inspect.signature(entry.value)
    assert set(docstrings.entries(entry.value, "Args")) == set(signature.parameters) - {"self"}
    if not inspect.isclass(entry.value):
        assert (about.returns is None) == (signature.return_annotation is None)


@pytest.mark.parametrize(
    "entry",
    [entry for entry in LISTED if entry.is_result and dataclasses.is_dataclass(entry.value)],
    ids=name_of,
)
def test_results_describe_every_field(entry):
    names = {field.name for field in dataclasses.fields(entry.value) if field.name[0] != "_"}
    properties = set(dir(entry.value)) - names
    described = (docstrings.entries(cls, "Attributes") for cls in entry.value.__mro__[:-1])
    assert set().union(*described) - properties == names - INTERNAL_FIELDS


@pytest.mark.parametrize("entry", WITH_EXAMPLES, ids=name_of)
def test_a_docstrings_example_runs_by_itself(entry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = inspect.getdoc(entry.value), {"__name__": "example"}
    example = doctest.DocTestParser().get_doctest(text, names, entry.name, None, 0)
    runner, report = (
        doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE),
        [],
    )
    assert runner.run(example, out=report.append).failed == 0, "".join(report)


def test_the_main_names_have_examples():
    main = "Game MultiGame Menu solve Benchmarks audit simulate Arm Run Sender plot load sweep"
    assert set(main.split()) <= {entry.name.split(".")[-1] for entry in WITH_EXAMPLES}


def test_every_section_of_the_schema_is_on_the_page_of_keys():
    def sections_in(annotation):
        if inspect.isclass(annotation) and issubclass(annotation, Section):
            yield annotation
            parts = [field.annotation for field in annotation.model_fields.values()]
        else:
            parts = get_args(annotation)
        for part in parts:
            yield from sections_in(part)

    assert set(sections_in(schema.Document)) == set(keys.SECTIONS)


def test_a_key_with_no_description_is_refused():
    class Extended(schema.Profile):
        colour: str = ""

    with pytest.raises(keys.UndescribedError, match="'colour'"):
        list(keys.field_rows(Extended))

    class Moody:
        def __init__(self, mood=1):
            self.mood = mood

    with pytest.raises(keys.UndescribedError, match="'mood'"):
        list(keys.argument_rows(Moody))
