"""What a pipeline feels: start-up, growth with a clip's length, threads, and random reads.

python tools/benchmark_pipeline.py DATA [start] [length] [jobs] [reads]

Each is set beside a peer in the same run. It needs Linux, for a child's peak memory.
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import clips_in, print_head, print_row
from PIL import Image

import vopcodec
from vopcodec.base.colour import Colour, rgb_to_planes

VOPCODEC = [sys.executable, "-m", "vopcodec"]
CLIP, SHORT, LONG, READS = "cows", 150, 1500, 150
FFMPEG_COPY = """
import av, sys
with av.open(sys.argv[1]) as source, av.open(sys.argv[2], "w") as target:
    out = target.add_stream(sys.argv[3], 25, width=source.streams[0].width, height=source.streams[0].height)
    for frame in source.decode(video=0):
        target.mux(out.encode(frame))
    target.mux(out.encode())
"""
# Linux counts a child's peak from before its exec, so a small process must stand between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def measure(command: list[str], rounds: int = 3, **environment: str) -> tuple[float, float]:
    """The seconds and the peak resident MiB of the quickest round."""
    runs = (
        subprocess.check_output([sys.executable, "-c", MEASURE, *command], env=os.environ | environment)
        for _ in range(rounds)
    )
    seconds, memory = min(tuple(map(float, run.split())) for run in runs)
    return seconds, memory


def write_clip(data: Path, frames: int) -> None:
    """The clip played to and fro for this many frames, as N.y4m and N.seg."""
    _, video, masks = next(clip for clip in clips_in(data) if clip[0] == CLIP)
    order = np.resize([*range(len(video)), *range(len(video) - 2, 0, -1)], frames)
    with open(f"{frames}.y4m", "wb") as pictures, open(f"{frames}.seg", "wb") as shapes:
        pictures.write(f"YUV4MPEG2 W{video.width} H{video.height} F25:1\n".encode())
        for index in order:
            pictures.write(b"FRAME\n" + b"".join(plane.tobytes() for plane in video[index].planes))
            shapes.write((masks[index] * np.uint8(255)).tobytes())


def encoding(frames: int, *flags: str) -> list[str]:
    return [*VOPCODEC, "encode", f"{frames}.y4m", "--mask", f"{frames}.seg", "-o", f"{frames}.vop", *flags]


def start(data: Path) -> None:
    write_clip(data, 2)
    print_head("command", "seconds")
    for name, command in {
        "`vopcodec --help`": [*VOPCODEC, "--help"],
        "`vopcodec encode` of two frames, warm": encoding(2),
        "`vopcodec decode` of them, warm": [*VOPCODEC, "decode", "2.vop", "-o", "out.y4m"],
        "Python with PyAV, the same two frames": [
            sys.executable,
            "-c",
            FFMPEG_COPY,
            "2.y4m",
            "2.m4v",
            "mpeg4",
        ],
    }.items():
        print_row(name, f"{measure(command, 5)[0]:.2f}")
    for name, command in {
        "`vopcodec demo`": [*VOPCODEC, "demo"],
        "`encode --profile modern`": encoding(2, "--profile", "modern"),
    }.items():
        with tempfile.TemporaryDirectory() as empty:
            print_row(
                f"the first {name}, which compiles", f"{measure(command, 1, NUMBA_CACHE_DIR=empty)[0]:.0f}"
            )


def length(data: Path) -> None:
    print_head("job", f"{SHORT} frames", f"{LONG} frames", "time", "memory")
    jobs = {}
    for frames in (SHORT, LONG):
        write_clip(data, frames)
        for profile in ("classic", "modern"):
            decoding = [*VOPCODEC, "decode", f"{frames}.vop", "-o", "out.y4m", "--mask-out", "out.seg"]
            jobs.setdefault(f"encode, {profile}", []).append(
                measure(encoding(frames, "--profile", profile), 2)
            )
            jobs.setdefault(f"decode, {profile}", []).append(measure(decoding, 2))
        peer = [sys.executable, "-c", FFMPEG_COPY, f"{frames}.y4m", "out.m4v", "mpeg4"]
        jobs.setdefault("encode, FFmpeg `mpeg4`", []).append(measure(peer, 2))
    for name, (short, long) in jobs.items():
        cells = (f"{seconds:.1f} s, {memory:.0f} MiB" for seconds, memory in (short, long))
        print_row(name, *cells, f"{long[0] / short[0]:.1f} times", f"{long[1] / short[1]:.2f} times")


def jobs(data: Path) -> None:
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


if __name__ == "__main__":
    folder, parts = (
        Path(sys.argv[1]).resolve(),
        {part.__name__: part for part in (start, length, jobs, reads)},
    )
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for chosen in sys.argv[2:] or parts:
            parts[chosen](folder)
