"""A table of results, as the terminal and the reports both show it."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from vopcodec.base.text import csv_cell, printable

NO_FIGURE = "none"
_LATEX_SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[*"},  # at a row's start they would belong to the line break
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class Table(NamedTuple):
    title: str
    conditions: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        cells = [list(map(printable, row)) for row in (self.head, *self.rows)] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
            for name, *figures in cells
        ]
        return "\n".join(
            [self.title, self.conditions, *(f"  {printable(line)}" for line in (*lines, *self.notes))]
        )


def _latex(text: str) -> str:
    escaped = printable(text.replace("\n", " ")).translate(str.maketrans(_LATEX_SIGNS))
    return re.sub(r"^[+-]\d[\d.]*", r"$\g<0>$", escaped).replace(r" \%", r"\,\%")


def _latex_table(table: Table) -> str:
    head, *rows = ("    " + " & ".join(map(_latex, row)) + r" \\" for row in (table.head, *table.rows))
    caption = " ".join(map(_latex, (f"{table.title}.", table.conditions, *table.notes)))
    return "\n".join(
        [
            r"\begin{table}",
            r"  \centering",
            rf"  \caption{{{caption}}}",
            rf"  \begin{{tabular}}{{l{'r' * (len(table.head) - 1)}}}",
            *(r"    \hline", head, r"    \hline", *rows, r"    \hline"),
            r"  \end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def latex_text(tables: Iterable[Table]) -> str:
    """For \\input. It needs no package."""
    return "\n".join(_latex_table(table) for table in tables if table.rows)


def markdown_text(tables: Iterable[Table]) -> str:
    lines = []
    for table in (table for table in tables if table.rows):
        rows = [table.head, ["---", *["---:"] * (len(table.head) - 1)], *table.rows]
        cells = [[re.sub(r"[|<$*\\]", r"\\\g<0>", printable(cell)) for cell in row] for row in rows]
        lines += [f"## {table.title}", "", table.conditions, ""]
        lines += [*(f"| {' | '.join(row)} |" for row in cells), ""]
        lines += [*map(printable, table.notes), ""] if table.notes else []
    return "\n".join(lines)


def point_table(
    title: str, points: Sequence[Mapping[str, Any]], shown: Mapping[str, tuple[str, str]]
) -> Table:
    """`shown` has the heading and the format for each key. One that no point has gets no column."""
    keys = [key for key in shown if any(point.get(key) is not None for point in points)]
    rows = [
        ["" if point.get(key) is None else format(point[key], shown[key][1]) for key in keys]
        for point in points
    ]
    return Table(title, "", [shown[key][0] for key in keys], rows)


def percent(value: float | None) -> str:
    return NO_FIGURE if value is None else f"{value:+.1f} %"


def csv_text(rows: Iterable[dict[str, Any]], columns: Sequence[str]) -> str:
    """None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({k: csv_cell(v) if isinstance(v, str) else v for k, v in row.items()} for row in rows)
    return text.getvalue()
