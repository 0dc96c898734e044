"""The mask coders beside their peers. Every coder that runs here is checked by decoding.

JBIG's times need jbigkit's programs. The sizes of JBIG, ECC and crackle are those in recorded/.
"""

import io
import itertools
import shutil
import subprocess
import time
from functools import partial
from statistics import mean

import numpy as np
from measuring import print_head, print_row, recorded
from PIL import Image
from pycocotools import mask

import vopcodec
from benchmarks.timing import Result, print_ratios, race

HAS_JBIG = shutil.which("pbmtojbg") is not None
COLUMNS = ("PNG", "small PNG", "COCO", "JBIG", "classic", "ECC", "fast", "modern")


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
    return [
        mask.encode(np.asfortranarray(frame == label, np.uint8))["counts"]
        for frame in labels
        for label in ids
    ]


def load_coco(ids, strings, like):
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


def coders(labels):
    """For each name, the functions that save the clip as a list of byte strings and load it again."""
    ids = np.setdiff1d(labels, np.uint8(0))
    found = {"PNG": (save_png, load_png), "small PNG": (save_smallest_png, load_png)}
    found["COCO"] = partial(save_coco, ids), partial(load_coco, ids)
    if HAS_JBIG and len(ids) == 1:
        found["JBIG"] = save_jbig, load_jbig
    for profile in ("classic", "modern"):
        found[profile] = partial(save_vop, profile=profile), load_vop
    found["fast"] = partial(save_vop, preset="fast"), load_vop
    return found


def clips_in(data, pattern):
    for folder in sorted(data.glob(pattern)):
        frames = [np.asarray(Image.open(file)) for file in sorted(folder.glob("*.png"))]
        yield folder.relative_to(data).parts[1], np.stack(frames)


def checked_size(save, load, labels):
    files = save(labels)
    if not np.array_equal(load(files, labels), labels):
        raise SystemExit(f"{save} did not give the masks back")
    return sum(map(len, files))


def sizes(data):
    """Bytes."""
    peers = recorded("lossless-sizes")["masks"]
    print_head("masks", *COLUMNS, "modern / ECC")
    for title, pattern in (("the eight clips", "clips/*/masks"), ("masks480", "masks480/*")):
        ratios = []
        for name, labels in clips_in(data, pattern):
            sizes = {coder: checked_size(*pair, labels) for coder, pair in coders(labels).items()}
            sizes |= {coder: peers[name].get(coder.lower()) for coder in ("JBIG", "ECC")}
            ratios.append(sizes["modern"] / sizes["ECC"])
            print_row(
                name, *(f"{size:,}" if size else "" for size in map(sizes.get, COLUMNS)), f"{ratios[-1]:.3f}"
            )
        print_row(f"**mean of {title}**", *[""] * len(COLUMNS), f"**{np.mean(ratios):.3f}**")
    print_head("masks480", "modern / ECC")
    for gop in (8, 1):
        clips = clips_in(data, "masks480/*")
        ratios = [len(vopcodec.encode(None, labels, gop=gop)) / peers[name]["ecc"] for name, labels in clips]
        print_row(f"`--gop {gop}`", f"{mean(ratios):.3f}")


def speeds(data):
    """Wall times, since JBIG runs in other processes. It is left out unless jbigkit is installed."""
    print_head(
        "masks", "coder", "encode, frames/s", "decode, frames/s", "encode / PNG save", "decode / PNG save"
    )
    for name, labels in clips_in(data, "masks480/*"):
        times = {}
        for coder, (save, load) in coders(labels).items():
            checked_size(save, load, labels)
            jobs = partial(save, labels), partial(load, save(labels), labels)
            times[coder] = race(jobs, 3, time.perf_counter)[0]
            rates = (f"{len(labels) / each:.0f}" for each in times[coder])
            print_row(name, coder, *rates, *(f"{times['PNG'][0] / each:.2f}" for each in times[coder]))


def _opened(files):
    return [np.asarray(Image.open(io.BytesIO(file))) for file in files]


def fast_against_pillow(data):
    """Masks alone with `--preset fast`. Pillow reads the data sets' own PNG files, from memory."""
    ecc = {name: own["ecc"] for name, own in recorded("lossless-sizes")["masks"].items()}
    crackle = recorded("lossless-sizes")["crackle"]
    rates, limits = {}, []
    for kind, peer, peer_sizes in (("masks480", "ECC", ecc), ("labels", "crackle with xz", crackle)):
        shares = {}
        for name, labels in clips_in(data, f"{kind}/*"):
            files = [file.read_bytes() for file in sorted((data / kind / name).glob("*.png"))]
            stream = vopcodec.encode(None, labels, preset="fast")
            (theirs, ours), (_, decoded) = race(
                [partial(_opened, files), partial(vopcodec.decode, stream)], 4
            )
            if not np.array_equal(decoded[1], labels):
                raise SystemExit(f"{name} did not come back exactly")
            rates[name] = len(labels) / theirs, theirs / ours
            shares[name] = len(stream), len(stream) / peer_sizes[name]
        share = print_ratios(("bytes", f"over {peer}"), shares, mean)[1]
        limits.append(Result(f"`fast` masks, bytes of `{kind}` over {peer}", share, 1, is_limit=True))
    ratio = print_ratios(("Pillow reads, frames/s", "we decode"), rates)[1]
    return [Result("`fast` masks, decode, against Pillow", ratio, 1.5), *limits]
