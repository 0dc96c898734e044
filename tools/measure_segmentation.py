"""Measure `vopcodec.segment` against given masks, as the tables in docs/segmentation.md."""

import argparse
import warnings
from pathlib import Path

import numpy as np

from vopcodec.base.errors import VopWarning
from vopcodec.media import read_masks, read_video
from vopcodec.segmentation import segment

STILL_CAMERA = ("highway", "hall-monitor")
SCREENS = {"green": (50, 185, 70), "blue": (30, 70, 195)}
SCREEN_NOISE = 6


def mean_iou(found, given):
    """The mean over frames of intersection over union. A frame where both are empty counts as 1."""
    both, either = (
        pixels.sum(axis=(1, 2)) for pixels in ((found > 0) & (given > 0), (found > 0) | (given > 0))
    )
    return float(np.where(either, both / np.maximum(either, 1), 1).mean())


def over_screen(rgb, masks, colour):
    """The objects before a noisy screen whose light falls to half across the frame and ripples like cloth."""
    rows, columns = np.indices(masks.shape[1:]) / np.array(masks.shape[1:])[:, None, None]
    light = 1.1 - 0.4 * columns - 0.6 * (rows - 0.5) ** 2 + 0.05 * np.sin(25 * columns + 6 * rows)
    composed = np.where(masks[..., None] > 0, rgb, light[..., None] * colour)
    return np.clip(composed + np.random.default_rng(0).normal(0, SCREEN_NOISE, rgb.shape), 0, 255).astype(
        np.uint8
    )


def bounding_box(mask, margin=4):
    rows, columns = np.nonzero(mask)
    left, top = max(columns.min() - margin, 0), max(rows.min() - margin, 0)
    right, bottom = (
        min(columns.max() + 1 + margin, mask.shape[1]),
        min(rows.max() + 1 + margin, mask.shape[0]),
    )
    return left, top, right - left, bottom - top


def measure(name, video, masks):
    """The given frame is left out of the first two scores, where it would be right by definition."""
    middle = len(masks) // 2
    from_middle = segment(video, "track", first=masks[middle], at=middle)
    scores = {
        "track": mean_iou(segment(video, "track", first=masks[0])[1:], masks[1:]),
        "track, middle": mean_iou(np.delete(from_middle, middle, 0), np.delete(masks, middle, 0)),
        "track, box": mean_iou(segment(video, "track", box=bounding_box(masks[0])), masks),
        "motion": mean_iou(segment(video, "motion"), masks) if name in STILL_CAMERA else None,
    }
    for screen, colour in SCREENS.items():
        scores[f"key, {screen}"] = mean_iou(segment(over_screen(video.rgb(), masks, colour), "key"), masks)
    return scores


def print_row(name, scores):
    print(
        f"| {name} |",
        " | ".join("" if score is None else f"{score:.3f}" for score in scores),
        "|",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the data folder, with clips/NAME/NAME.y4m and clips/NAME/masks"
    )
    data = parser.parse_args().data
    warnings.simplefilter("ignore", VopWarning)
    rows = []
    for folder in sorted((data / "clips").iterdir()):
        scores = measure(folder.name, read_video(folder / f"{folder.name}.y4m"), read_masks(folder / "masks"))
        if not rows:
            print(f"| clip | {' | '.join(scores)} |\n|{'---|' * (len(scores) + 1)}")
        rows.append(list(scores.values()))
        print_row(folder.name, scores.values())
    print_row("mean", [None if None in column else np.mean(column) for column in zip(*rows, strict=True)])
    tennis = data / "as-found" / "mp4-with-mask"
    if tennis.exists():
        masks = read_masks(tennis / "mask.mp4", mask_threshold=128, frames=30)
        print_row("tennis", measure("tennis", read_video(tennis / "video.mp4", frames=30), masks).values())


if __name__ == "__main__":
    main()
