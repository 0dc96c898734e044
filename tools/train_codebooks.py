"""Train the codebooks of the BTC coders and of wavelet-pvq, by the method of Linde, Buzo and Gray.

    python tools/train_codebooks.py OUT_DIR

Streams name their set of codebooks, so a set that has shipped must never change. To ship a new one,
raise CURRENT_SET in vopcodec/intra/codebooks/__init__.py, and copy the new files there beside the old.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image

from vopcodec.base.arrays import Array
from vopcodec.intra.blocks import cut
from vopcodec.intra.btc import moments
from vopcodec.intra.btc import stream as btc
from vopcodec.intra.codebooks import CURRENT_SET, file_name
from vopcodec.intra.nearest import nearest_words
from vopcodec.intra.wavelet_pvq import projections, wavelet
from vopcodec.intra.wavelet_pvq.layout import AREA, Layout
from vopcodec.intra.wavelet_pvq.projections import (
    FIRST,
    GROUP_OF_ANGLE,
    GROUPS,
    LATER,
    STORED_WORDS,
    Codebooks,
)
from vopcodec.intra.wavelet_pvq.pursuit import Pursuit

# Photos that ship with scikit-image, with the terms that its docstrings give. None is a test picture:
# "camera" is Lav Varshney's photo, not the classic Cameraman.
PHOTOS = {
    "astronaut": "public domain, NASA",
    "brick": "CC0, CC0Textures",
    "camera": "CC0, Lav Varshney",
    "chelsea": "CC0, Stefan van der Walt",
    "clock": "public domain, Stefan van der Walt",
    "coffee": "CC0, Rachel Michetti",
    "gravel": "CC0, CC0Textures",
    "retina": "CC0, Mikael Häggström",
    "rocket": "public domain, SpaceX",
    "text": "public domain, Wikipedia",
}
SCALES = (1.3, 1.0, 0.7, 0.5)
LONGEST_SIDE = 640
MOST_VECTORS = 120_000
ROUNDS_A_SPLIT = 8

MOMENT_WORDS = 1024
PLANE_WORDS = {2: 128, 3: 1024, 4: 1024}

CLOSED_LOOP_ROUNDS = 24
# Each training block stops at one of these gains, so that one set serves low and high rates. The
# lowest give many projections a block, and would swamp the rest if they had an equal share.
LEAST_GAINS = np.array([10, 40, 150, 300, 600, 1200, 2500]) * wavelet.UNIT**2
SHARES = (0.03, 0.05, 0.12, 0.2, 0.2, 0.2, 0.2)


def training_pictures() -> Iterator[Array]:
    """Each photo in grey at several sizes, in all eight turns and mirrorings, each on another block grid."""
    for name in PHOTOS:
        photo = Image.fromarray(getattr(skimage.data, name)()).convert("L")
        photo.thumbnail((LONGEST_SIDE, LONGEST_SIDE), Image.Resampling.LANCZOS)
        for scale in SCALES:
            resized = np.array(
                photo.resize([round(side * scale) for side in photo.size], Image.Resampling.LANCZOS)
            )
            for turn in range(8):
                turned = np.rot90(resized.T if turn >= 4 else resized, turn)[turn:, 3 * turn % 8 :]
                yield turned[: len(turned) // AREA * AREA, : turned.shape[1] // AREA * AREA]


def sample(vectors: Array, rng: np.random.Generator) -> Array:
    return vectors[rng.permutation(len(vectors))[:MOST_VECTORS]]


def cell_means(vectors: Array, cells: Array, count: int) -> tuple[Array, Array]:
    """Each cell's mean and size."""
    sizes = np.bincount(cells, minlength=count)
    sums = np.column_stack([np.bincount(cells, column, count) for column in vectors.T])
    return sums / np.maximum(sizes, 1)[:, None], sizes


def lloyd_round(vectors: Array, words: Array, rng: np.random.Generator) -> Array:
    """Move each word to the mean of its cell. An unused word starts again from some vector."""
    means, sizes = cell_means(vectors, nearest_words(vectors, words), len(words))
    return np.where(sizes[:, None], means, rng.choice(vectors, len(words)))


def lbg(vectors: Array, count: int, rng: np.random.Generator, improve: Callable = lloyd_round) -> Array:
    """Start from one word; split every word in two and improve them, until there are `count`."""
    words = vectors[:1].astype(float)
    while len(words) < count:
        nudge = rng.normal(0, 0.01, words.shape) * vectors.std(axis=0)
        words = np.concatenate([words + nudge, words - nudge])
        for _ in range(ROUNDS_A_SPLIT):
            words = improve(vectors, words, rng)
    return words


def planes_like(shapes: Array, levels: int) -> Array:
    """The planes that the coder would give to blocks of these shapes."""
    pixels = np.rint(128 + 127 * shapes / np.abs(shapes).max(axis=1, keepdims=True)).astype(
        np.uint8, order="C"
    )
    return moments.classify(pixels, np.ones(pixels.shape, bool), levels)


def train_planes(blocks: Array, levels: int, rng: np.random.Generator) -> Array:
    deviations = blocks - blocks.mean(axis=1, keepdims=True)
    # Blocks of more contrast matter more, and cells would otherwise fill with the noise of flat ones.
    contrast = np.linalg.norm(deviations, axis=1)
    deviations = deviations[rng.choice(len(blocks), MOST_VECTORS // 2, p=contrast / contrast.sum())]

    def improve(vectors: Array, shapes: Array, rng: np.random.Generator) -> Array:
        means, sizes = cell_means(vectors, btc.best_planes(vectors, planes_like(shapes, levels)), len(shapes))
        return np.where(sizes[:, None], means, rng.choice(vectors, len(shapes)))

    return planes_like(lbg(deviations, PLANE_WORDS[levels], rng, improve), levels)


def train_btc(pictures: list[Array], rng: np.random.Generator) -> dict[str, Array]:
    books = {}
    for side in btc.SIDES:
        blocks = np.concatenate([cut(picture, side).reshape(-1, side * side) for picture in pictures])
        some = sample(blocks, rng)
        for levels in PLANE_WORDS:
            mode = btc.Mode(levels, side)
            planes = moments.classify(some, np.ones(some.shape, bool), levels)
            measured = moments.measure(some, planes, levels, own_planes=True)
            measured[::2, moments.MEAN] = (
                255 * moments.UNIT - measured[::2, moments.MEAN]
            )  # as many light as dark
            books[mode.key("moments")] = np.rint(lbg(measured, MOMENT_WORDS, rng)).astype(np.int16)
            books[mode.key("plane")] = train_planes(some, levels, rng)
    return books


def line_means(blocks: Array, lines: Array, angle: int) -> Array:
    """The projections at one angle, each sum divided by its line's length."""
    on_line = lines[angle][:, None] == np.arange(lines.max() + 1)
    return blocks @ (on_line / np.maximum(on_line.sum(axis=0), 1))


def signed_lloyd_round(vectors: Array, words: Array, rng: np.random.Generator) -> Array:
    """`lloyd_round` for words that also stand for their negatives."""
    negated = nearest_words(vectors, np.concatenate([words, -words])) >= len(words)
    return lloyd_round(np.where(negated[:, None], -vectors, vectors), words, rng)


def open_loop_words(blocks: Array, lines: Array, rng: np.random.Generator) -> Array:
    """A start: LBG on each block's strongest exact projections, for the first and for the later ones."""
    weights = np.sqrt(projections.line_lengths(lines))
    words = np.zeros((2, GROUPS, STORED_WORDS, weights.shape[1]))
    for book in (FIRST, LATER):
        means = np.array([line_means(blocks, lines, angle) for angle in range(projections.ANGLES)])
        weighted = means * weights[GROUP_OF_ANGLE, None]
        energies = (weighted**2).sum(axis=2)
        for group in range(GROUPS):
            angles = np.flatnonzero(group == GROUP_OF_ANGLE)
            vectors = weighted[angles[energies[angles].argmax(axis=0)], np.arange(len(blocks))]
            words[book, group] = lbg(vectors[:20_000], STORED_WORDS, rng, signed_lloyd_round)
        best = energies.argmax(axis=0)
        blocks = blocks - means[best[:, None], np.arange(len(blocks))[:, None], lines[best]]
    return np.rint(words / np.maximum(weights, 1)[:, None]).astype(np.int16)


def sent_projections(blocks: Array, least_gains: Array, books: Codebooks) -> tuple[Array, Array]:
    """Code the blocks. Gives, for each projection sent, what it quantised and the word that it used."""
    vectors, cells = [], []
    for least_gain in np.unique(least_gains):
        remainders = blocks[least_gains == least_gain]
        pursuit = Pursuit(remainders, books)
        counts, codes = pursuit.counts(least_gain), pursuit.chains.codes
        for order in range(counts.max(initial=0)):
            going_on = counts > order
            remainders, counts, codes = remainders[going_on], counts[going_on], codes[going_on]
            angles, indices = np.divmod(codes[:, order], 2 * STORED_WORDS)
            signs = np.where(indices < STORED_WORDS, 1, -1)[:, None]
            for angle in range(projections.ANGLES):
                at = angles == angle
                word = (min(order, LATER), GROUP_OF_ANGLE[angle], indices[at] % STORED_WORDS)
                vectors.append(signs[at] * line_means(remainders[at], books.lines, angle))
                cells.append(np.ravel_multi_index(word, books.words.shape[:3]))
                remainders[at] -= signs[at] * books.words[word][:, books.lines[angle]]
    return np.concatenate(vectors), np.concatenate(cells)


def train_subband(blocks: Array, side: int, rng: np.random.Generator) -> Array:
    """After the start, each round moves a word to the mean of what the real encoder used it for."""
    least_gains = rng.choice(LEAST_GAINS, len(blocks), p=SHARES)
    chosen = sample(np.flatnonzero((blocks.astype(float) ** 2).sum(axis=1) > least_gains), rng)
    blocks, least_gains = blocks[chosen], least_gains[chosen]
    lines = projections.line_numbers(side)
    words = open_loop_words(blocks, lines, rng)
    for _ in range(CLOSED_LOOP_ROUNDS):
        vectors, cells = sent_projections(blocks, least_gains, Codebooks(lines, words))
        means, sizes = cell_means(vectors, cells, 2 * GROUPS * STORED_WORDS)
        for unused in np.flatnonzero(sizes == 0):
            same_book = vectors[cells // STORED_WORDS == unused // STORED_WORDS]
            means[unused] = rng.choice(same_book) if len(same_book) else words.reshape(means.shape)[unused]
        words = np.rint(means).astype(np.int16).reshape(words.shape)
    return words


def train_wavelet_pvq(pictures: list[Array], rng: np.random.Generator) -> dict[str, Array]:
    details = [Layout(np.ones(picture.shape, bool)).to_subbands(picture).details for picture in pictures]
    return {
        f"subband_{k}": train_subband(np.concatenate([subbands[k] for subbands in details]), side, rng)
        for k, side in enumerate(projections.BLOCK_SIDES)
    }


TRAINERS = {btc.FAMILY: train_btc, projections.FAMILY: train_wavelet_pvq}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out_dir", type=Path)
    parser.add_argument("--only", choices=TRAINERS, help="train one family of codebooks")
    arguments = parser.parse_args()
    arguments.out_dir.mkdir(parents=True, exist_ok=True)
    pictures = list(training_pictures())
    for family in [arguments.only] if arguments.only else TRAINERS:
        path = arguments.out_dir / file_name(family, CURRENT_SET)
        np.savez_compressed(path, **TRAINERS[family](pictures, np.random.default_rng(0)))
        print(f"{path}: {path.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
