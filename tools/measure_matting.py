"""Measure `--soft` on dancer's matte over real backgrounds, as the table in docs/cut-outs.md."""

import argparse
import importlib.util
import warnings
from pathlib import Path

import numpy as np
from measure_segmentation import SCREENS, bounding_box
from measuring import print_head, print_row

from vopcodec import Frame, Video, VopWarning, read_masks, read_video, segment
from vopcodec.segmentation.filters import blurred, grown, shrunk

BACKGROUNDS = ("clips/blackswan/blackswan.y4m", "clips/cows/cows.y4m", "plain/foreman_cif.y4m")
NEW_BACKGROUNDS = (0, 255)
EDGE_REACH = 4
FEATHER = 1.0


def composed(rgba, background):
    share = rgba[..., 3:] / np.float32(255)
    return share * rgba[..., :3] + (1 - share) * background


def filmed(truth, background):
    """The object before a background, as 4:2:0 video."""
    frames = [Frame.from_rgb(rgb).reduced() for rgb in np.rint(composed(truth, background)).astype(np.uint8)]
    return Video(*map(np.stack, zip(*(frame.planes for frame in frames), strict=True)))


def errors(found, truth):
    """RMS errors in levels near the true outline: of alpha, of its change, and of the new picture."""
    edge = np.stack([grown(mask, EDGE_REACH) & ~shrunk(mask, EDGE_REACH) for mask in truth[..., 3] >= 128])
    miss = found[..., 3] - truth[..., 3].astype(np.float32)
    pictures = np.stack(
        [(composed(found, level) - composed(truth, level))[edge] for level in NEW_BACKGROUNDS]
    )
    return [np.sqrt(np.mean(part**2)) for part in (miss[edge], np.diff(miss, axis=0)[edge[1:]], pictures)]


def with_alpha(rgb, alpha):
    return np.concatenate([rgb, np.rint(alpha)[..., None]], axis=-1).astype(np.uint8)


def by_pymatting(rgb, mask):
    import pymatting

    trimap = (grown(mask, EDGE_REACH).astype(float) + shrunk(mask, EDGE_REACH)) / 2
    alpha = pymatting.estimate_alpha_cf(rgb / 255, trimap)
    return with_alpha(np.rint(255 * pymatting.estimate_foreground_ml(rgb / 255, alpha)), 255 * alpha)


def cutouts(video, masks):
    """Each way from hard masks to RGBA, by name."""
    from vopcodec.segmentation.matting import Matter
    from vopcodec.segmentation.unmixing import recoloured, unmixed

    rgb, matter = video.rgb(), Matter()
    yield "hard", with_alpha(rgb, 255 * masks)
    yield "blurred", with_alpha(rgb, np.stack([255 * blurred(mask, FEATHER) for mask in masks]))
    if importlib.util.find_spec("pymatting"):
        yield "PyMatting", np.stack(list(map(by_pymatting, rgb, masks)))
    mattes = np.stack(list(map(matter.matte, rgb, masks)))
    yield "`--soft`, colours as filmed", with_alpha(rgb, mattes)
    own = [recoloured(f, c, unmixed(c, a), a).rgb() for f, c, a in zip(video, rgb, mattes, strict=True)]
    yield "`--soft`", with_alpha(np.stack(own), mattes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the data folder, with clips/dancer/alpha")
    parser.add_argument("--frames", type=int, default=14)
    arguments = parser.parse_args()
    data, frames = arguments.data, arguments.frames
    warnings.simplefilter("ignore", VopWarning)
    alpha = read_masks(data / "clips/dancer/alpha", frames=frames, grey_alpha=True)
    truth = with_alpha(read_video(data / "clips/dancer/dancer.y4m", frames=frames).rgb(), alpha)
    rows = {}
    for name in BACKGROUNDS:
        video = filmed(truth, read_video(data / name, frames=frames).rgb())
        starts = {"sam": {"box": bounding_box(alpha[0] >= 128, 0)}, "track": {"first": alpha[0] >= 128}}
        for method, start in starts.items():
            for way, found in cutouts(video, segment(video, method, **start) > 0):
                rows.setdefault((method, way), []).append(errors(found, truth))
    for colour in SCREENS.values():
        video = filmed(truth, np.float32(colour))
        soft = segment(video, "key", soft=True, cutout=True)
        for way, found in {
            "hard": segment(video, "key", cutout=True),
            "`--soft`, colours as filmed": with_alpha(video.rgb(), soft[..., 3]),
            "`--soft`": soft,
        }.items():
            rows.setdefault(("key", way), []).append(errors(found, truth))
    print_head("method", "edge", "alpha", "flicker", "new picture")
    for names, values in rows.items():
        print_row(*names, *(f"{value:.1f}" for value in np.mean(values, axis=0)))


if __name__ == "__main__":
    main()
