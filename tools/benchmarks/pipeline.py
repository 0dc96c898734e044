"""What a training pipeline feels: threads, random reads and windows."""

import io
import time
from pathlib import Path

import numpy as np
from measuring import clips_in, print_head, print_row
from PIL import Image

import vopcodec
from benchmarks.timing import Result
from vopcodec.base.colour import Colour, rgb_to_planes

CLIP, READS = "cows", 150


def write_clip(data: Path, frames: int) -> None:
    """The clip played to and fro for this many frames, as N.y4m and N.seg."""
    _, video, masks = next(clip for clip in clips_in(data) if clip[0] == CLIP)
    order = np.resize([*range(len(video)), *range(len(video) - 2, 0, -1)], frames)
    with open(f"{frames}.y4m", "wb") as pictures, open(f"{frames}.seg", "wb") as shapes:
        pictures.write(f"YUV4MPEG2 W{video.width} H{video.height} F25:1\n".encode())
        for index in order:
            pictures.write(b"FRAME\n" + b"".join(plane.tobytes() for plane in video[index].planes))
            shapes.write((masks[index] * np.uint8(255)).tobytes())


def jobs(data: Path) -> None:
    """Encoding many groups on two threads."""
    write_clip(data, 512)
    video, masks = vopcodec.read_video("512.y4m"), vopcodec.read_masks("512.seg", size="cif")
    print_head("frames/s", "`jobs=1`", "`jobs=2`")
    for settings in ({"boundary": "bbm"}, {"boundary": "best"}, {"profile": "modern"}):
        vopcodec.encode(video[:9], masks[:9], **settings)
        speeds = []
        for count in (1, 2):
            began = time.perf_counter()
            vopcodec.encode(video, masks, jobs=count, **settings)
            speeds.append(f"{len(video) / (time.perf_counter() - began):,.0f}")
        print_row(*settings.values(), *speeds)


def _saved(picture: np.ndarray, kind: str, **options: int) -> bytes:
    file = io.BytesIO()
    Image.fromarray(picture).save(file, kind, **options)
    return file.getvalue()


def _reads_per_second(read, frames: int) -> str:
    order = np.random.default_rng(0).integers(0, frames, READS).tolist()
    read(frames - 1)
    began = time.perf_counter()
    for index in order:
        read(index)
    return f"{READS / (time.perf_counter() - began):,.0f}"


def reads(data: Path) -> None:
    """Single frames in random order."""
    write_clip(data, 256)
    video, masks = vopcodec.read_video("256.y4m"), vopcodec.read_masks("256.seg", size="cif")
    print_head("storage", "bytes a frame", "object PSNR", "random reads/s", "as RGB", "masks only")
    for profile in ("classic", "modern"):
        for gop in (1, 8, 64):
            size = Path("a.vop").write_bytes(vopcodec.encode(video, masks, qp=4, gop=gop, profile=profile))
            clip, shapes = vopcodec.open("a.vop"), vopcodec.open("a.vop", masks_only=True)
            psnr = vopcodec.object_psnr(video, vopcodec.decode("a.vop")[0], masks)
            readers = (clip.__getitem__, lambda k, clip=clip: clip[k][0].rgb(), shapes.__getitem__)
            print_row(
                f"{profile}, `--gop {gop}`",
                f"{size // 256:,}",
                f"{psnr:.1f} dB",
                *(_reads_per_second(r, 256) for r in readers),
            )
    # The background is blacked out for JPEG too, since we do not store it either.
    jpegs = [
        _saved(frame.rgb() * (mask > 0)[..., None], "JPEG", quality=85, optimize=1)
        for frame, mask in zip(video, masks, strict=True)
    ]
    pngs = [_saved(mask > 0, "PNG", optimize=1) for mask in masks]

    def load(files: list[bytes], index: int) -> np.ndarray:
        return np.array(Image.open(io.BytesIO(files[index])))

    planes = zip(*(rgb_to_planes(load(jpegs, k), Colour()) for k in range(256)), strict=True)
    psnr = vopcodec.object_psnr(video, vopcodec.Video(*map(np.stack, planes)), masks)
    both = _reads_per_second(lambda k: (load(jpegs, k), load(pngs, k)), 256)
    size = sum(map(len, jpegs + pngs)) // 256
    print_row(
        "JPEG (quality 85) and 1-bit PNG",
        f"{size:,}",
        f"{psnr:.1f} dB",
        both,
        both,
        _reads_per_second(lambda k: load(pngs, k), 256),
    )


def windows(data: Path) -> list[Result]:
    """Random windows of 8 frames at 480p, as RGB with their masks."""
    from measure_windows import measure

    speed, size = measure(data)
    return [
        Result("windows, against an x265 MP4 with PNG masks", speed, 0.8),
        Result("windows, bytes over theirs at equal PSNR", size, 1, is_limit=True),
    ]
