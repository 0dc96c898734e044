"""What the measuring scripts share: the test clips, and Markdown tables."""

from collections.abc import Iterator
from pathlib import Path

import vopcodec
from vopcodec import Video
from vopcodec.base.arrays import Array


def clips_in(data: Path) -> Iterator[tuple[str, Video, Array]]:
    """The name, pictures and binary masks of each clip in DATA/clips."""
    for folder in sorted((data / "clips").iterdir()):
        video = vopcodec.read_video(folder / f"{folder.name}.y4m")
        yield folder.name, video, vopcodec.read_masks(folder / "masks") > 0


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row("---", *["---:"] * (len(cells) - 1))
