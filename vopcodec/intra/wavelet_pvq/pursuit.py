"""The encoder's search: quantise all eight projections, subtract the best, and repeat on what is left."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.compiler.decorators import entry, helper
from vopcodec.intra.nearest import add_scaled
from vopcodec.intra.wavelet_pvq.projections import (
    ANGLES,
    GROUP_OF_ANGLE,
    GROUPS,
    INDEX_BITS,
    LATER,
    STORED_WORDS,
    Codebooks,
    line_lengths,
    most_projections,
    spread,
)


class Chains(NamedTuple):
    """The projections found so far for each block. No choice depends on where a chain will stop."""

    remainders: Array
    counts: Array
    codes: Array  # [block, order]
    gains: Array  # how much squared error each takes away


class _Search(NamedTuple):
    columns: Array  # the words, as [(FIRST or LATER, group, line), word]
    energies: Array  # [FIRST or LATER, group, word], when spread over a block
    sums: Array  # scratch: one projection
    products: Array  # scratch: its dot product with each word


@helper
def _best_projection(
    blocks: Array, block: int, books: Codebooks, search: _Search, book: int
) -> tuple[int, float]:
    """The code that leaves the least error, and its gain."""
    sums, products = search.sums, search.products
    best, best_gain = 0, -np.inf
    for angle in range(ANGLES):
        group = GROUP_OF_ANGLE[angle]
        for line in range(len(sums)):
            sums[line] = 0
        for k in range(blocks.shape[1]):
            sums[books.lines[angle, k]] += blocks[block, k]
        for word in range(STORED_WORDS):
            products[word] = 0
        for line in range(len(sums)):
            if sums[line]:
                add_scaled(
                    products,
                    np.float32(sums[line]),
                    search.columns,
                    (book * GROUPS + group) * len(sums) + line,
                )
        for word in range(STORED_WORDS):
            gain = np.float32(2) * abs(products[word]) - search.energies[book, group, word]
            if gain > best_gain:
                best, best_gain = angle << INDEX_BITS | word + STORED_WORDS * (products[word] < 0), gain
    return best, best_gain


@helper
def _energy(blocks: Array, block: int) -> int:
    total = 0
    for k in range(blocks.shape[1]):
        total += blocks[block, k] * blocks[block, k]
    return total


@entry
def _extend(
    chains: Chains, books: Codebooks, search: _Search, least_gain: float, least_energy: float
) -> None:
    for block in range(len(chains.counts)):
        for order in range(chains.counts[block], chains.codes.shape[1]):
            if order and chains.gains[block, order - 1] < least_gain:
                break
            if _energy(chains.remainders, block) < max(least_gain, least_energy):
                break
            code, gain = _best_projection(chains.remainders, block, books, search, min(order, LATER))
            spread(chains.remainders, block, books, order, code ^ STORED_WORDS)  # the negated word
            chains.codes[block, order], chains.gains[block, order] = code, gain
            chains.counts[block] = order + 1


@entry
def _count_worthwhile(gains: Array, least_gain: float, counts: Array) -> None:
    for block in range(len(gains)):
        while counts[block] < gains.shape[1] and gains[block, counts[block]] >= least_gain:
            counts[block] += 1


class Pursuit:
    """The blocks of one subband. It searches only as far as the lowest gain that has been asked for."""

    def __init__(self, blocks: Array, books: Codebooks, least_mean_square: float = 0) -> None:
        count, size = blocks.shape
        shape = (count, most_projections(round(size**0.5)))
        codes, gains = np.zeros(shape, np.int16), np.zeros(shape, np.float32)
        self.chains = Chains(np.array(blocks, np.int32, order="C"), np.zeros(count, np.int32), codes, gains)
        self._books, self._least_energy = books, float(least_mean_square * size)
        energies = (books.words.astype(np.int64) ** 2 * line_lengths(books.lines)[:, None]).sum(axis=-1)
        self._search = _Search(
            for_kernel(books.words.swapaxes(2, 3).reshape(-1, STORED_WORDS), np.float32),
            for_kernel(energies, np.float32),
            np.empty(books.words.shape[-1], np.int32),
            np.empty(STORED_WORDS, np.float32),
        )

    def counts(self, least_gain: float) -> Array:
        """How many projections each block gets if it stops before the first that gains less than this."""
        _extend(self.chains, self._books, self._search, float(least_gain), self._least_energy)
        counts = np.zeros_like(self.chains.counts)
        _count_worthwhile(self.chains.gains, float(least_gain), counts)
        return counts
