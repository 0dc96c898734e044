"""Whole commands: start-up, compiling, and memory. This needs Linux, for a child's peak memory."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from measuring import large_clip, print_head, print_row

from benchmarks.pipeline import write_clip
from benchmarks.timing import Result

VOPCODEC = [sys.executable, "-m", "vopcodec"]
SHORT, LONG = 150, 1500
# What release 1.0.0 took on an AMD EPYC.
RELEASE_SECONDS = {"--boundary best": 160, "--profile modern": 60}
RELEASE_4K_MIB = 2048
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


def encoding(frames: int, *flags: str) -> list[str]:
    return [*VOPCODEC, "encode", f"{frames}.y4m", "--mask", f"{frames}.seg", "-o", f"{frames}.vop", *flags]


def start(data: Path) -> None:
    """Warm commands."""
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


def first_use(data: Path) -> list[Result]:
    """With an empty kernel cache. The limits are half of release 1.0.0's times on an AMD EPYC."""
    write_clip(data, 5)
    print_head("the first", "seconds", "peak MiB")
    results = []
    commands = {f"encode {flags}": encoding(5, *flags.split()) for flags in RELEASE_SECONDS}
    for name, command in {**commands, "prepare": [*VOPCODEC, "prepare"]}.items():
        with tempfile.TemporaryDirectory() as empty:
            seconds, memory = measure(command, 1, NUMBA_CACHE_DIR=empty)
        print_row(f"`{name}`", f"{seconds:.0f}", f"{memory:.0f}")
        if before := RELEASE_SECONDS.get(name.removeprefix("encode ")):
            results.append(Result(f"the first `{name}`, seconds", seconds, before / 2, is_limit=True))
    return results


def large_frames(data: Path) -> list[Result]:
    """`car-turn`, enlarged to 4K, in the modern profile with a background."""
    video, masks = large_clip(data, "car-turn")
    with open("4k.y4m", "wb") as pictures:
        pictures.write(f"YUV4MPEG2 W{2 * video.width} H{2 * video.height} F25:1\n".encode())
        for frame in video:
            planes = (
                cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC) for plane in frame.planes
            )
            pictures.write(b"FRAME\n" + b"".join(plane.tobytes() for plane in planes))
    np.save("4k.npy", masks.repeat(2, 1).repeat(2, 2))
    flags = "--profile", "modern", "--background", "8"
    write_clip(data, 5)
    measure(encoding(5, *flags), 1)  # compiles
    encoded = measure([*VOPCODEC, "encode", "4k.y4m", "--mask", "4k.npy", "-o", "4k.vop", *flags], 1)
    decoded = measure([*VOPCODEC, "decode", "4k.vop", "-o", "4k.yuv"], 2)
    print_head(f"{len(video)} frames", "frames/s", "peak MiB")
    for name, (seconds, memory) in {"encode": encoded, "decode": decoded}.items():
        print_row(name, f"{len(video) / seconds:.2f}", f"{memory:.0f}")
    return [Result("4K with a background, MiB to encode", encoded[1], RELEASE_4K_MIB / 2, is_limit=True)]


def length(data: Path) -> None:
    """Time and peak memory as a clip grows."""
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
