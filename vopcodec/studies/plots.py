"""Draw rate-distortion curves. Importing this loads Matplotlib."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from vopcodec.base.errors import VopError
from vopcodec.studies.curves import Curve

# Okabe and Ito's colours, which the colour-blind can tell apart; the markers serve grey print.
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^DvP*X"
_DASHES = ("-", "--", ":")
_PANEL_INCHES = (3.6, 3.0)
_LEGEND_HANDLE_INCHES, _LEGEND_ROW_INCHES, _LETTER_INCHES = 0.6, 0.19, 0.072
_STYLE: Any = {"font.size": 9, "text.parse_math": False, "pdf.fonttype": 42, "svg.hashsalt": "vopcodec"}
# Without dates, the same results give the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "png": {},
}


class Panel(NamedTuple):
    title: str
    rate_label: str
    quality_label: str
    curves: dict[str, Curve]


def plot_format(path: str) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in _METADATA:
        raise VopError(f"cannot tell how to draw {path}; name it .pdf, .svg or .png")
    return kind


def _draw(axes: Any, panel: Panel) -> None:
    title = panel.title.encode(errors="replace").decode()
    axes.set(title=title, xlabel=panel.rate_label, ylabel=panel.quality_label)
    for index, (name, curve) in enumerate(panel.curves.items()):
        round_, colour = divmod(index, len(_COLOURS))
        style = {"color": _COLOURS[colour], "linestyle": _DASHES[round_ % len(_DASHES)], "linewidth": 1}
        rates, qualities = zip(*curve, strict=True) if curve else ((), ())
        axes.plot(rates, qualities, label=name, marker=_MARKERS[index % len(_MARKERS)], markersize=3, **style)
    if not any(panel.curves.values()):
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "no points", ha="center", transform=axes.transAxes)
        return
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(linewidth=0.3)


def _legend(figure: Figure, names: list[str], inches: float) -> float:
    """Add it below the panels, and give the inches that it takes."""
    entry = _LEGEND_HANDLE_INCHES + _LETTER_INCHES * max(map(len, names))
    columns = max(1, int(inches / entry))
    figure.legend(figure.axes[0].lines, names, loc="outside lower center", ncols=columns, frameon=False)
    return _LEGEND_ROW_INCHES * (math.ceil(len(names) / columns) + 0.5)


def plot_bytes(panels: Sequence[Panel], kind: str) -> bytes:
    """Two panels to a row, over one legend: all must have the same curves, though some may be empty."""
    columns, rows = min(2, len(panels)), (len(panels) + 1) // 2
    width, height, file = columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1], io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure = Figure(layout="constrained")
        for index, panel in enumerate(panels, 1):
            _draw(figure.add_subplot(rows, columns, index), panel)
        figure.set_size_inches(width, height + _legend(figure, list(panels[0].curves), width))
        figure.savefig(file, format=kind, dpi=200, metadata=_METADATA[kind])
    return file.getvalue()


def inline_svgs(panels: Sequence[Panel]) -> list[str]:
    """One for each panel, so that a page can lay them out for its own width."""
    texts = (plot_bytes([panel], "svg").decode() for panel in panels)
    return [text[text.index("<svg") :] for text in texts]
