"""Print the tables of docs/exact.md. Every size is a whole file, checked on what it decodes to.

python tools/measure_exact.py DATA [lossless] [bounds] [deep] [alpha] [--frames N]
"""

import argparse
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from measuring import Curve, clips_in, print_head, print_row, recorded
from PIL import Image

import vopcodec
from vopcodec import Video
from vopcodec.base.arrays import Array
from vopcodec.base.samples import plane_mask
from vopcodec.studies.backgrounds import cropped, filled, window_round

LARGEST_CLIPS = ("car-turn", "shooting")
QPS, CRFS = (2, 4, 8, 16), (17, 23, 30, 37)


def plane_masks(video: Video, masks: Array | None) -> list[Array]:
    masks = np.ones(video.y.shape, bool) if masks is None else masks
    return [np.stack([plane_mask(mask, shifts) for mask in masks]) for shifts in video.samples.shifts]


def bounded_size(video: Video, masks: Array | None, bound: int = 0) -> int:
    data = vopcodec.encode(video, masks, max_error=bound)
    decoded, back = vopcodec.decode(data)
    pairs = zip(video.planes, decoded.planes, plane_masks(video, masks), strict=True)
    if not np.array_equal(back, masks) or any(abs(a.astype(int) - b)[on].max() > bound for a, b, on in pairs):
        raise SystemExit(f"{video} did not come back within {bound}")
    return len(data)


def all_clips(data: Path) -> Iterator[tuple[str, Video, Array | None]]:
    yield from clips_in(data)
    for path in sorted((data / "plain").glob("*.y4m")):
        yield path.stem, vopcodec.read_video(path), None


def x265_packets(video: Video, parameters: str, **options: str) -> list[bytes]:
    encoder: Any = av.CodecContext.create("libx265", "w")
    encoder.width, encoder.height, encoder.time_base = video.width, video.height, Fraction(1, 25)
    encoder.framerate, encoder.pix_fmt = 25, "yuv420p" if video.depth == 8 else "yuv420p10le"
    own = f"keyint={len(video) + 1}:scenecut=0:info=0:log-level=none:pools=none:frame-threads=1:{parameters}"
    encoder.options = {"preset": "medium", "x265-params": own, **options}
    packets = []
    for index, frame in enumerate(video):
        picture = av.VideoFrame(video.width, video.height, encoder.pix_fmt)
        for target, plane in zip(picture.planes, frame.planes, strict=True):
            np.frombuffer(target, plane.dtype).reshape(len(plane), -1)[:, : plane.shape[1]] = plane
        picture.pts = index
        packets += encoder.encode(picture)
    return [bytes(packet) for packet in (*packets, *encoder.encode(None))]


def x265_decoded(packets: list[bytes], like: Video) -> Video:
    decoder: Any = av.CodecContext.create("hevc", "r")
    pictures = [each for packet in (*map(av.Packet, packets), None) for each in decoder.decode(packet)]
    planes = [
        np.stack([np.frombuffer(each.planes[k], model.dtype) for each in pictures]).reshape(
            *model.shape[:2], -1
        )[..., : model.shape[2]]
        for k, model in enumerate(like.planes)
    ]
    return Video(*planes, depth=like.depth)


def lossless_table(data: Path, _frames: int) -> None:
    peers, ratios = recorded("lossless-sizes")["lossless"], []
    print_head("clip", "ours", "smallest peer", "its bytes", "masks", "ratio")
    for name, video, masks in all_clips(data):
        size, best = bounded_size(video, masks), min(peers[name], key=peers[name].get)
        mask_bytes = 0 if masks is None else len(vopcodec.encode(None, masks))
        ratio = size / (peers[name][best] + mask_bytes)
        ratios += [ratio] * (masks is not None)
        print_row(name, f"{size:,}", best, f"{peers[name][best]:,}", f"{mask_bytes:,}", f"{ratio:.3f}")
    print_row("**mean of those with masks**", "", "", "", "", f"{np.mean(ratios):.3f}")


def bounds_table(data: Path, _frames: int) -> None:
    bounds = (0, 1, 2, 4, 8)
    sizes = np.array([[bounded_size(*clip, bound) for bound in bounds] for _, *clip in clips_in(data)])
    print_head("`--max-error`", *map(str, bounds))
    print_row(
        "share of the lossless file", *(f"{share:.2f}" for share in (sizes / sizes[:, :1]).mean(axis=0))
    )


def summed_clip(folder: Path, frames: int) -> tuple[Video, Video, Array]:
    """At half the size: the 2x2 sums rounded to 8 bits, the sums themselves, and the masks."""
    video = vopcodec.read_video(folder / "frames", fps=25, frames=(0, frames))
    masks = vopcodec.read_masks(folder / "masks", frames=(0, frames))[:, ::2, ::2] > 0
    sums = [sum(p[:, y::2, x::2].astype(np.uint16) for y in (0, 1) for x in (0, 1)) for p in video.planes]
    return Video(*(((p + 2) >> 2).astype(np.uint8) for p in sums)), Video(*sums, depth=10), masks


def lead_over_x265(video: Video, masks: Array | None) -> float:
    ours: Curve = []
    theirs: Curve = []
    for qp in QPS:
        data = vopcodec.encode(video, masks, keep_format=True, qp=qp)
        ours.append((len(data), vopcodec.object_psnr(video, vopcodec.decode(data)[0], masks)))
    mask_bytes = 0 if masks is None else len(vopcodec.encode(None, masks))
    if masks is not None:
        window = window_round(masks)
        masks = masks[:, *window]
        video = filled(cropped(video, window), masks, "smooth")
    for crf in CRFS:
        packets = x265_packets(video, "wpp=0", crf=str(crf), tune="psnr")
        psnr = vopcodec.object_psnr(video, x265_decoded(packets, video), masks)
        theirs.append((sum(map(len, packets)) + mask_bytes, psnr))
    return vopcodec.bd_rate(theirs, ours)


def deep_table(data: Path, frames: int) -> None:
    print_head("clip", "8 bits, against Main", "10 bits, against Main 10")
    for name in LARGEST_CLIPS:
        *videos, objects = summed_clip(data / "large" / name, frames)
        for kind, masks in (("objects", objects), ("whole frames", None)):
            print_row(f"{name}, {kind}", *(f"{lead_over_x265(video, masks):+.1f} %" for video in videos))


def alpha_table(data: Path, frames: int) -> None:
    print_head("alpha alone", *(f"`--alpha-qp {qp}`" for qp in (0, *QPS)))
    for name, folder, mode in (("badge", "as-found/badge", "RGBA"), ("dancer", "clips/dancer/alpha", "L")):
        paths = sorted((data / folder).glob("*.png"))[:frames]
        alpha, cells = np.stack([Image.open(path).convert(mode).split()[-1] for path in paths]), []
        for qp in (0, *QPS):
            stream = vopcodec.encode(None, alpha, grey_alpha=True, alpha_qp=qp)
            back = vopcodec.decode(stream)[1]
            if any(not np.array_equal(back == end, alpha == end) for end in (0, 255)):
                raise SystemExit(f"{name} lost clear or opaque pixels at QP {qp}")
            cells.append(
                f"{len(stream):,} B, {vopcodec.object_psnr(Video(alpha), Video(back), alpha > 0):.1f} dB"
            )
        print_row(name, *cells)


def main() -> None:
    tables = {
        "lossless": lossless_table,
        "bounds": bounds_table,
        "deep": deep_table,
        "alpha": alpha_table,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with clips/, plain/, large/ and as-found/")
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--frames", type=int, default=33, help="of each clip, for deep and alpha")
    arguments = parser.parse_args()
    if not set(arguments.tables) <= set(tables):
        parser.error(f"the tables are {', '.join(tables)}")
    for table in arguments.tables or tables:
        tables[table](arguments.data, arguments.frames)


if __name__ == "__main__":
    main()
