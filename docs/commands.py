"""Write the manual's page of commands from the command line's own help, with `make reference`."""

from typing import Any

import typer

from docs.docstrings import REFERENCE
from scenarios.cli import app

PAGE = REFERENCE / "commands.md"

INTRODUCTION = """\
# Commands

<!-- Written by `make reference`, from scenarios/cli.py. -->

`menusim COMMAND --help` prints the same as this page, and `menusim --version` prints the version.
The exit status is 2 for bad input, and 130 after Ctrl-C. It is 1 if a solver, a cluster or a
sweep's point fails, or a certificate is not proven.

[Outputs](outputs.md) describes the folders and the JSON that commands write. Other pages explain
[`--rationality`](../how-to/compare.md#logit-receivers),
[`--priors`, `--prior-radius` and `--distributions`](../robust.md#in-arms-files-and-commands),
[`--fractions` and `--certificate`](../exact.md), and
[`--agents`](../how-to/agent.md#in-a-scenario-file).
"""


def as_typed(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar
    return parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {parameter.metavar}"


def row(parameter: Any) -> str:
    if not parameter.help or not (parameter.metavar or parameter.is_flag):
        raise ValueError(f"give {parameter.opts[0]} a `help`, and a `metavar` if it takes a value")
    default = f" Default: {parameter.default}." if parameter.default else ""
    return f"| `{as_typed(parameter)}` | {parameter.help}{default} |\n"


def section(name: str, command: Any) -> str:
    needed = [as_typed(parameter) for parameter in command.params if parameter.required]
    optional = ["[OPTIONS]"] if len(needed) < len(command.params) else []
    usage = " ".join(["menusim", name, *needed, *optional])
    text = f"## `{name}`\n\n```text\n{usage}\n```\n\n{command.help}\n"
    if command.params:
        text += "\n| argument | meaning |\n| --- | --- |\n" + "".join(map(row, command.params))
    return text


def page() -> str:
    commands = typer.main.get_command(app).commands
    return "\n".join([INTRODUCTION, *(section(*entry) for entry in commands.items())])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
