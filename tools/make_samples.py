"""Write the sample clips in sequences/ and their masks in shapes/."""

import argparse
from pathlib import Path

from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.media import open_mask_output, open_video_output, parse_size
from vopcodec.media.synthetic import sample_clip

PAIR_PALETTE = bytes([0, 0, 0, 240, 160, 40, 60, 140, 230])
# clip, masks, size, frames, seed, palette
SAMPLES = [
    ("cup_cif.y4m", "cup_cif", "cif", 10, 0, None),
    ("cat_qcif.yuv", "cat_qcif.seg", "qcif", 24, 1, None),
    ("pair_sif.y4m", "pair_sif", "sif", 12, 2, PAIR_PALETTE),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", nargs="?", type=Path, default=Path(__file__).resolve().parents[1])
    root = parser.parse_args().root
    for folder in ("sequences", "shapes"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    for clip_name, mask_name, size, frames, seed, palette in SAMPLES:
        clip = ClipFormat(*parse_size(size), mask=MaskFormat(palette=palette))
        video, masks = sample_clip(clip.width, clip.height, frames, seed)
        with (
            open_video_output(root / "sequences" / clip_name, clip, frames) as video_output,
            open_mask_output(root / "shapes" / mask_name, clip, frames) as mask_output,
        ):
            for frame, mask in zip(video, masks, strict=True):
                video_output.write(Picture(frame, mask))
                mask_output.write(Picture(frame, mask))


if __name__ == "__main__":
    main()
