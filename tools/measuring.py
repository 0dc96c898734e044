"""What the measuring scripts share: the test clips, our curve on one, and Markdown tables."""

import functools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import vopcodec
from vopcodec import Video
from vopcodec.base.arrays import Array
from vopcodec.studies.curves import DEFAULT_QPS

Curve = list[tuple[int, float]]
AT_480P = ("dog", "car-roundabout", "parkour", "soapbox")  # of the large clips


def recorded(name: str) -> Any:
    """Other codecs' results on the test data, from a file in recorded/."""
    return json.loads((Path(__file__).parents[1] / "recorded" / f"{name}.json").read_text())


def clips_in(data: Path) -> Iterator[tuple[str, Video, Array]]:
    """The name, pictures and binary masks of each clip in DATA/clips."""
    for folder in sorted((data / "clips").iterdir()):
        video = vopcodec.read_video(folder / f"{folder.name}.y4m")
        yield folder.name, video, vopcodec.read_masks(folder / "masks") > 0


@functools.cache
def large_clip(data: Path, name: str) -> tuple[Video, Array]:
    folder = data / "large" / name
    return vopcodec.read_video(folder / "frames"), vopcodec.read_masks(folder / "masks")


def our_curve(video: Video, masks: Array | None, **settings: Any) -> Curve:
    """The bytes of the whole file at each QP, and the object PSNR of what it decodes to."""
    points = []
    for qp in DEFAULT_QPS:
        data = vopcodec.encode(video, masks, qp=qp, **settings)
        decoded, decoded_masks = vopcodec.decode(data, size=(video.width, video.height))
        if masks is not None:
            # An .m4v keeps no id, and gives 255 for the object.
            expected = masks * np.uint8(255) if settings.get("container") == "m4v" else masks
            if not np.array_equal(decoded_masks, expected):
                raise SystemExit(f"the masks did not come back exactly at QP {qp} with {settings}")
        points.append((len(data), float(vopcodec.object_psnr(video, decoded, masks))))
    return points


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row("---", *["---:"] * (len(cells) - 1))
