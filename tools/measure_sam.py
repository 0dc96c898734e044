"""Measure `sam` and `track` from one box on the 480p clips, as the table in docs/segmentation.md."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from measure_segmentation import bounding_box, mean_iou
from measuring import print_head, print_row

from vopcodec import VopWarning, read_masks, segment

CLIPS = ("car-roundabout", "dog", "parkour", "soapbox")
METHODS = ("sam", "track")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the data folder, with large/NAME/frames and large/NAME/masks"
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the masks there, as NAME-METHOD.npz")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", VopWarning)
    print_head("clip", *METHODS)
    scores = np.zeros((len(CLIPS), len(METHODS)))
    for name, row in zip(CLIPS, scores, strict=True):
        folder = arguments.data / "large" / name
        given = read_masks(folder / "masks")
        for column, method in enumerate(METHODS):
            found = segment(folder / "frames", method, box=bounding_box(given[0], margin=0))
            row[column] = mean_iou(found, given)
            if arguments.keep:
                arguments.keep.mkdir(parents=True, exist_ok=True)
                np.savez_compressed(arguments.keep / f"{name}-{method}.npz", masks=found)
        print_row(name, *(f"{score:.3f}" for score in row))
    print_row("mean", *(f"{score:.3f}" for score in scores.mean(axis=0)))


if __name__ == "__main__":
    main()
