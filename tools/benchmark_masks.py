"""Set the mask coders beside their peers, in size and in speed. Run the timing on a quiet machine.

    python tools/benchmark_masks.py DATA sizes [--gop 64]
    python tools/benchmark_masks.py DATA speed [--repeats 3]

Every coder that runs here is checked by decoding. COCO needs pycocotools, and JBIG's times need
jbigkit's programs. The sizes of JBIG and ECC are those recorded in DATA/peers.json.
"""

import argparse
import importlib.util
import io
import itertools
import json
import shutil
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import vopcodec

HAS_COCO = importlib.util.find_spec("pycocotools") is not None
HAS_JBIG = shutil.which("pbmtojbg") is not None
COLUMNS = ("PNG", "small PNG", "COCO", "JBIG", "classic", "ECC", "modern")


def save_png(labels):
    files = [io.BytesIO() for _ in labels]
    for frame, file in zip(labels, files, strict=True):
        Image.fromarray(frame).save(file, "PNG")
    return [file.getvalue() for file in files]


def save_smallest_png(labels):
    """With the fewest bits a pixel that hold the ids' ranks, and Pillow's best compression."""
    ids = np.unique(labels)
    files = [io.BytesIO() for _ in labels]
    for frame, file in zip(labels, files, strict=True):
        picture = Image.fromarray(np.searchsorted(ids, frame).astype(np.uint8))
        picture.putpalette(ids.repeat(3).tobytes())
        picture.save(file, "PNG", optimize=True)
    return [file.getvalue() for file in files]


def load_png(files, _like):
    return np.stack([np.asarray(Image.open(io.BytesIO(file)).convert("L")) for file in files])


def save_coco(ids, labels):
    """One compressed run-length string for each id and frame, without the JSON round them."""
    from pycocotools import mask

    return [
        mask.encode(np.asfortranarray(frame == label, np.uint8))["counts"]
        for frame in labels
        for label in ids
    ]


def load_coco(ids, strings, like):
    from pycocotools import mask

    labels = np.zeros_like(like)
    for string, (frame, label) in zip(strings, itertools.product(labels, ids), strict=True):
        frame += mask.decode({"size": like.shape[1:], "counts": string}) * label
    return labels


def piped(command, data):
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def save_jbig(labels):
    frames, height, width = labels.shape
    stacked = b"P4\n%d %d\n" % (width, frames * height) + np.packbits(labels, axis=2).tobytes()
    return [piped(["pbmtojbg", "-q"], stacked)]


def load_jbig(files, like):
    frames, height, width = like.shape
    rows = np.frombuffer(piped(["jbgtopbm"], files[0])[-frames * height * -(-width // 8) :], np.uint8)
    return np.unpackbits(rows.reshape(frames, height, -1), axis=2, count=width) * like.max()


def save_vop(labels, **settings):
    return [vopcodec.encode(None, labels, **settings)]


def load_vop(files, _like):
    return vopcodec.decode(files[0])[1]


def coders(labels, gop):
    """For each name, the functions that save the clip as a list of byte strings and load it again."""
    ids = np.setdiff1d(labels, np.uint8(0))
    found = {"PNG": (save_png, load_png), "small PNG": (save_smallest_png, load_png)}
    if HAS_COCO:
        found["COCO"] = partial(save_coco, ids), partial(load_coco, ids)
    if HAS_JBIG and len(ids) == 1:
        found["JBIG"] = save_jbig, load_jbig
    for profile in ("classic", "modern"):
        found[profile] = partial(save_vop, profile=profile, gop=gop), load_vop
    return found


def clips_in(data, pattern):
    for folder in sorted(data.glob(pattern)):
        frames = [np.asarray(Image.open(file)) for file in sorted(folder.glob("*.png"))]
        yield folder.relative_to(data).parts[1], np.stack(frames)


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(*cells):
    print_row(*cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


def checked_size(save, load, labels):
    files = save(labels)
    if not np.array_equal(load(files, labels), labels):
        raise SystemExit(f"{save} did not give the masks back")
    return sum(map(len, files))


def print_sizes(data, gop):
    peers = json.loads((data / "peers.json").read_text())["masks"]
    print_head("masks", *COLUMNS, "modern / ECC")
    for title, pattern in (("the eight clips", "clips/*/masks"), ("masks480", "masks480/*")):
        ratios = []
        for name, labels in clips_in(data, pattern):
            sizes = {coder: checked_size(*pair, labels) for coder, pair in coders(labels, gop).items()}
            sizes |= {coder: peers[name].get(coder.lower()) for coder in ("JBIG", "ECC")}
            ratios.append(sizes["modern"] / sizes["ECC"])
            print_row(
                name, *(f"{size:,}" if size else "" for size in map(sizes.get, COLUMNS)), f"{ratios[-1]:.3f}"
            )
        print_row(f"**mean of {title}**", *[""] * len(COLUMNS), f"**{np.mean(ratios):.3f}**")


def seconds(job, repeats):
    """The least wall time: JBIG runs in other processes, which the process's own clock would miss."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def print_speeds(data, gop, repeats):
    print_head(
        "masks", "coder", "encode, frames/s", "decode, frames/s", "encode / PNG save", "decode / PNG save"
    )
    for name, labels in clips_in(data, "masks480/*"):
        times = {}
        for coder, (save, load) in coders(labels, gop).items():
            checked_size(save, load, labels)  # this also compiles
            times[coder] = [
                seconds(job, repeats) for job in (partial(save, labels), partial(load, save(labels), labels))
            ]
            rates = (f"{len(labels) / each:.0f}" for each in times[coder])
            print_row(name, coder, *rates, *(f"{times['PNG'][0] / each:.2f}" for each in times[coder]))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("table", choices=["sizes", "speed"])
    parser.add_argument("--gop", type=int, default=64)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if not HAS_COCO:
        print("COCO is left out: install pycocotools to include it.\n")
    if not HAS_JBIG and arguments.table == "speed":
        print("JBIG is left out: install jbigkit's programs to include it.\n")
    if arguments.table == "sizes":
        print_sizes(arguments.data, arguments.gop)
    else:
        print_speeds(arguments.data, arguments.gop, arguments.repeats)


if __name__ == "__main__":
    main()
