"""The full search of a vector quantiser."""

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.compiler.decorators import entry, inlined


@inlined
def add_scaled(products: Array, weight: np.float32, columns: Array, row: int) -> None:
    """One term of every word's dot product. Each word is a column, so that this loop uses SIMD."""
    for word in range(len(products)):
        products[word] += weight * columns[row, word]


@entry
def _search(vectors: Array, columns: Array, half_energies: Array, scores: Array, chosen: Array) -> None:
    for k in range(len(vectors)):
        for word in range(len(scores)):
            scores[word] = -half_energies[word]
        for row in range(len(columns)):
            add_scaled(scores, vectors[k, row], columns, row)
        best, best_score = 0, scores[0]
        for word in range(len(scores)):
            if scores[word] > best_score:
                best, best_score = word, scores[word]
        chosen[k] = best


def nearest_words(vectors: Array, words: Array) -> Array:
    """For each row of `vectors`, the index of the row of `words` at the least squared distance."""
    columns = for_kernel(words.T, np.float32)
    chosen = np.empty(len(vectors), np.int32)
    scores = np.empty(len(words), np.float32)
    _search(for_kernel(vectors, np.float32), columns, (columns**2).sum(axis=0) / 2, scores, chosen)
    return chosen
