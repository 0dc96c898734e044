"""Print the tables of docs/boundary-tools.md: python tools/measure_savings.py DATA"""

import argparse
import sys
from pathlib import Path

import numpy as np
from measuring import clips_in, our_curve, print_head, print_row

import vopcodec

TOOLS = ("bbm", "fit", "sadct", "best")
BLOCKS = ("object", "boundary", "merged")
# From Moon and Kweon's paper: I-VOPs with lossless shape.
PAPER_BLOCKS = {"Weather": (113, 40, 7), "Children logo": (203, 202, 39), "Stefan": (115, 65, 13)}


def print_savings(head: list[str], rows: dict[str, list[float]]) -> None:
    print_head("clip", *head)
    for name, figures in {**rows, "**mean**": np.mean(list(rows.values()), axis=0)}.items():
        print_row(name, *(f"{figure:+.1f}" for figure in figures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    boundary, whole, blocks = {}, {}, {}
    for name, video, masks in clips_in(arguments.data):
        paper = vopcodec.savings(video, masks, tools=TOOLS, jobs=arguments.jobs)
        boundary[name] = [paper["bd_rate"][case][tool] for tool in TOOLS for case in "IP"]
        padded = our_curve(video, masks, boundary="pad")
        whole[name] = [vopcodec.bd_rate(padded, our_curve(video, masks, boundary=tool)) for tool in TOOLS]
        blocks[name] = [paper["blocks"]["I"][kind] for kind in BLOCKS]
        print(f"measured {name}", file=sys.stderr)

    print("Boundary luma under the paper's conditions, BD-rate against pad in percent:")
    print_savings([f"{tool} {case}" for tool in TOOLS for case in "IP"], boundary)
    print_row("the paper, on its own clips", *["-6 to -11"] * 2, *[""] * (2 * len(TOOLS) - 2))
    print("\nWhole files under the encoder's defaults, BD-rate against pad in percent:")
    print_savings(list(TOOLS), whole)
    print("\nLuma blocks per I-VOP:")
    print_head("clip", *BLOCKS, "share merged")
    for name, counts in {
        **blocks,
        **{f"the paper's {name}": row for name, row in PAPER_BLOCKS.items()},
    }.items():
        print_row(name, *(f"{count:.0f}" for count in counts), f"{100 * counts[2] / counts[1]:.0f} %")
    print("\nThe paper's own clips are not among ours.")


if __name__ == "__main__":
    main()
