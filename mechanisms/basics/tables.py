"""A table of text, as HTML, LaTeX or plain lines; and the one place where pandas is loaded."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, singledispatch
from html import escape
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

from mechanisms.basics.text import printable

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 60
"""About one screen."""
MAX_COLUMNS = 10
"""Of numbers, across a page."""

_WORDS = "status", "method", "meaning"


class Numeral(str):
    """A number of our own writing, such as "-4/15" or "1e-06". LaTeX sets it as a formula."""

    def latex(self) -> str:
        if self == "-":
            return "--"
        sign, size = "-" if self.startswith("-") else "", self.removeprefix("-")
        if "/" in size:
            top, bottom = size.split("/")
            size = rf"\frac{{{top}}}{{{bottom}}}"
        elif "e" in size:
            mantissa, exponent = size.split("e")
            size = rf"{mantissa} \times 10^{{{int(exponent)}}}"
        return f"${sign}{size}$"


class Label(str):
    """Text that a user gave for a paper. LaTeX gets its `$formulas$` as they are."""


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold names, and most others numbers. A dash is an empty cell."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    note: str = ""

    def trimmed(self, limit: int = MAX_ROWS, total: int | None = None) -> "Table":
        """Without the columns that are empty, and the rows past `limit`.

        `total` is the number of rows in all, if only the first were given.
        """
        used = [i for i in range(len(self.header)) if any(row[i] != "-" for row in self.rows)]
        used, total = sorted({*range(self.labels), *used}), total or len(self.rows)
        more = f"First {limit} of {total:,} rows. " if total > limit else ""
        rows = [[row[i] for i in used] for row in self.rows[:limit]]
        return replace(
            self, header=[self.header[i] for i in used], rows=rows, note=more + self.note
        )

    @property
    def wordy(self) -> list[bool]:
        """`[column]`: whether it is set flush left."""
        return [index < self.labels or name in _WORDS for index, name in enumerate(self.header)]

    def html(self) -> str:
        """Each cell carries its heading, for narrow screens. The classes keep MathJax off names."""

        def line(tag: str, cells: Sequence[str]) -> Iterator[str]:
            for cell, heading, wordy in zip(cells, self.header, self.wordy, strict=True):
                style = ' class="name" style="text-align: left"' if wordy else ""
                yield f'<{tag}{style} data-label="{_safe(heading)}">{_safe(cell)}</{tag}>'

        wide = len(self.header) > 4 or "status" in self.header
        body = "\n".join(f"<tr>{''.join(line('td', row))}</tr>" for row in self.rows)
        note = f'<p class="note">{_safe(self.note)}</p>' if self.note else ""
        return (
            f'<div class="tex2jax_ignore mathjax_ignore{" wide" if wide else ""}">'
            f'<p class="title"><strong>{_safe(self.title)}</strong></p><table>\n'
            f"<thead><tr>{''.join(line('th', self.header))}</tr></thead>\n"
            f"<tbody>{body}</tbody></table>{note}</div>\n"
        )

    def latex(self) -> str:
        """Set it as a `tabular`. The note is a paragraph in its last row."""
        head, *body = (
            " & ".join(map(latex_text, row)) + r" \\" for row in (self.header, *self.rows)
        )
        layout = "".join("l" if wordy else "r" for wordy in self.wordy)
        span = rf"\multicolumn{{{len(layout)}}}{{p{{0.8\linewidth}}}}"
        note = rf"{span}{{\footnotesize {latex_text(self.note)}}}"
        lines = rf"\begin{{tabular}}{{{layout}}}", r"\hline", head, r"\hline", *body, r"\hline"
        tabular = "\n".join([*lines, *([note] if self.note else []), r"\end{tabular}"])
        if r"\frac{" in tabular:  # those of two rows would touch
            tabular = f"{{\\renewcommand{{\\arraystretch}}{{1.3}}%\n{tabular}}}"
        return tabular + "\n"

    def titled_latex(self) -> str:
        """The title over the `tabular`, in one box, so that no page ends between them."""
        head = rf"\noindent\begin{{tabular}}{{@{{}}l@{{}}}} {latex_text(self.title)} \\"
        return f"{head}\n{self.latex()}\\end{{tabular}}\n"

    def __str__(self) -> str:
        rows = [list(map(printable, row)) for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        forms = [f"{'<' if wordy else '>'}{n}" for wordy, n in zip(self.wordy, widths, strict=True)]
        lines = ("  ".join(map(format, row, forms)).rstrip() for row in rows)
        return "\n".join(filter(None, [printable(self.title), *lines, printable(self.note)]))


def _safe(text: str) -> str:
    return escape(printable(text))


def latex_text(text: str) -> str:
    if isinstance(text, Numeral):
        return text.latex()
    if isinstance(text, Label):
        parts = re.split(r"(\$[^$]+\$)", text)
        return "".join(part if odd % 2 else latex_text(part) for odd, part in enumerate(parts))
    return str(_latex_encoder().unicode_to_latex(printable(text)))


@cache
def _latex_encoder() -> Any:
    """Make the encoder of names. Cyrillic is left alone, as its commands need another font."""
    from pylatexenc import latexencode

    patterns = [
        (re.compile(r"[\u0400-\u04ff]"), r"\g<0>"),
        (re.compile(r"\s"), " "),
        (re.compile(r"[⅓-⅞]"), lambda match: "{}/{}".format(*normalize("NFKD", match[0])[::2])),
        (re.compile(r"[][*]"), r"{\g<0>}"),  # after a line break they would be its options
    ]
    rule = latexencode.UnicodeToLatexConversionRule(latexencode.RULE_REGEX, patterns)
    return latexencode.UnicodeToLatexEncoder(
        conversion_rules=[rule, "defaults"], unknown_char_warning=False
    )


@singledispatch
def tables_of(shown: object) -> Sequence[Table]:
    """The tables that `mechanisms.display` has registered for a kind of object."""
    raise NotImplementedError


@singledispatch
def latex_of(shown: object, *options: Any) -> str:
    """The `to_latex` that `mechanisms.display` has registered for a kind of object."""
    raise NotImplementedError


class Shown:
    """Shows in a notebook as its tables."""

    def _tables(self) -> Sequence[Table]:
        return tables_of(self)

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


def frame(
    data: Any, index: Mapping[str, Sequence[Any]] | None = None, columns: Any = None
) -> "pd.DataFrame":
    """`index` has the labels of each level, by its name."""
    import pandas as pd

    table = pd.DataFrame(data, columns=columns)
    return (
        table.set_index([pd.Index(level, name=name) for name, level in index.items()])
        if index
        else table
    )


def stacked(tables: Mapping[str, "pd.DataFrame"], level: str) -> "pd.DataFrame":
    """Put tables under each other, with their names as a new first level of the index."""
    import pandas as pd

    return pd.concat(tables, names=[level])


def entry_frame(entries: Mapping[str, Mapping[str, Any]], index: str) -> "pd.DataFrame":
    return frame(list(map(flattened, entries.values())), {index: list(entries)})


def flattened(entry: Mapping[str, Any]) -> dict[str, Any]:
    """An entry of the summary with each interval as two numbers, and NaN for what is missing."""
    row: dict[str, Any] = {}
    for key, value in entry.items():
        if key.endswith("ci95"):
            row[f"{key}_low"], row[f"{key}_high"] = value or (math.nan, math.nan)
        elif key == "limited_by":
            row[key] = ", ".join(value)
        else:
            row[key] = math.nan if value is None else value
    return row
