"""A table of results, as the terminal and the reports both show it."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from vopcodec.base.text import csv_cell, printable

NO_FIGURE = "none"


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


def percent(value: float | None) -> str:
    return NO_FIGURE if value is None else f"{value:+.1f} %"


def csv_text(rows: Iterable[dict[str, Any]], columns: Sequence[str]) -> str:
    """None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({k: csv_cell(v) if isinstance(v, str) else v for k, v in row.items()} for row in rows)
    return text.getvalue()
