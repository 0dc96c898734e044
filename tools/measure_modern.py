"""Print the size tables of docs/modern.md. Every point is a whole file, measured on what it decodes to.

python tools/measure_modern.py DATA [peers] [presets] [tools] [slow-tools]
"""

import argparse
import functools
import json
from pathlib import Path

import numpy as np
from measuring import Curve, clips_in, our_curve, print_head, print_row

import vopcodec
from vopcodec.base.settings import MODERN_TOOLS
from vopcodec.studies.curves import DEFAULT_QPS

RIVALS = (("x265", "jbig"), ("x265-b", "ecc"), ("vp9", "ecc"), ("vvenc", "ecc"))
SEARCHED_TOOLS = ("half-blocks", "trellis-quantizer", "sine-transforms")  # they earn more with more effort


def percent(value: float) -> str:
    return f"{value:+.1f} %"


class Measurements:
    def __init__(self, data: Path) -> None:
        self.clips = {name: (video, masks) for name, video, masks in clips_in(data)}
        self.peers = json.loads((data / "peers.json").read_text())
        self.curve = functools.cache(self._curve)

    def _curve(self, name: str, preset: str, disable: tuple[str, ...]) -> Curve:
        return our_curve(*self.clips[name], profile="modern", preset=preset, disable=disable)

    def against_rivals(self, name: str, preset: str) -> list[float]:
        curves, mask_bytes = self.peers["clips"][name]["curves"], self.peers["masks"][name]
        anchors = [
            [(size + mask_bytes[masks], psnr) for size, psnr in curves[codec]] for codec, masks in RIVALS
        ]
        return [vopcodec.bd_rate(anchor, self.curve(name, preset, ())) for anchor in anchors]

    def peers_table(self) -> None:
        print_head("clip", *map(" + ".join, RIVALS))
        rows = {name: self.against_rivals(name, "medium") for name in self.clips}
        for name, row in {**rows, "**mean**": np.mean(list(rows.values()), axis=0)}.items():
            print_row(name, *map(percent, row))
        print_head("clip", *(f"QP {qp}" for qp in DEFAULT_QPS))
        for name in self.clips:
            print_row(name, *(f"{size:,} B, {psnr:.2f} dB" for size, psnr in self.curve(name, "medium", ())))

    def presets_table(self) -> None:
        print_head("preset", *map(" + ".join, RIVALS))
        for preset in ("fast", "medium", "slow"):
            rows = [self.against_rivals(name, preset) for name in self.clips]
            print_row(f"`{preset}`", *map(percent, np.mean(rows, axis=0)))

    def tools_table(self, preset: str = "medium", tools: tuple[str, ...] = tuple(MODERN_TOOLS)) -> None:
        print_head("`--disable`", "mean", "least", "most")
        for tool in tools:
            changes = [
                vopcodec.bd_rate(self.curve(name, preset, ()), self.curve(name, preset, (tool,)))
                for name in self.clips
            ]
            print_row(f"`{tool}`", *map(percent, (np.mean(changes), min(changes), max(changes))))


def main() -> None:
    tables = {
        "peers": Measurements.peers_table,
        "presets": Measurements.presets_table,
        "tools": Measurements.tools_table,
        "slow-tools": functools.partial(Measurements.tools_table, preset="slow", tools=SEARCHED_TOOLS),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with clips/ and peers.json")
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    arguments = parser.parse_args()
    if not set(arguments.tables) <= set(tables):
        parser.error(f"the tables are {', '.join(tables)}")
    measurements = Measurements(arguments.data)
    for table in arguments.tables or tables:
        tables[table](measurements)


if __name__ == "__main__":
    main()
