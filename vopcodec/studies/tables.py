"""A table of results, as the terminal and the reports both show it."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

NO_FIGURE = "none"


class Table(NamedTuple):
    title: str
    conditions: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        cells = [self.head, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
            for name, *figures in cells
        ]
        return "\n".join([self.title, self.conditions, *(f"  {line}" for line in (*lines, *self.notes))])


def percent(value: float | None) -> str:
    return NO_FIGURE if value is None else f"{value:+.1f} %"


def csv_text(rows: Iterable[dict[str, Any]], columns: Sequence[str]) -> str:
    """None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
