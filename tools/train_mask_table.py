"""Train a table for the fast mask coder on generated clips.

    python tools/train_mask_table.py vopcodec/modern/masks/prior1.npz
    python tools/train_mask_table.py vopcodec/modern/masks/prior3.npz --tolerance 1

The turns are read from the examples that the network's coder gathers, which walks the same way.
With a tolerance, outlines are moved by one round's table and counted for the next, so that the two settle.
"""

import mask_states
import numpy as np
from train_mask_prior import examples_of, made_clips, parser_for, typical_counts

from vopcodec.coding.range_coder import CERTAIN
from vopcodec.modern.masks import table
from vopcodec.modern.masks.features import FEATURES, FIRST_STEP, LENGTH_FEATURE
from vopcodec.modern.masks.lossy.prices import guide_from
from vopcodec.modern.masks.prior import NETWORK, TABLE, load_prior
from vopcodec.modern.masks.step import INWARD, OUTWARD, STRAIGHT

STATES = 1024
INHERITED = 30  # the weight of a shorter string's probability in that of a longer one
LEAST_PROBABILITY = 64
EARLY_ROUNDS = 8


def turns_in(examples):
    """Each vertex's turn, and whether just one pixel ahead was unknown. A junction ends the sequence."""
    outer, inner = examples[:, FEATURES:].reshape(-1, 2, 4).max(2).T
    turns = np.select(
        [outer + inner == 2, outer == 1, inner == 1], [mask_states.BREAK, OUTWARD, INWARD], STRAIGHT
    )
    begins = np.flatnonzero(examples[:, LENGTH_FEATURE] == FIRST_STEP)
    beside_known = np.minimum(outer, inner) < 0
    return np.insert(turns, begins, mask_states.BREAK).astype(np.int8), np.insert(beside_known, begins, False)


def rows_for(turns, beside_known):
    strings = mask_states.common_strings(turns, STATES)
    rows = np.zeros((len(strings), table.ROW), np.uint16)
    next_states = mask_states.transitions(strings)
    rows[:, table.NEXT_STATE : table.NEXT_STATE + mask_states.SYMBOLS] = next_states
    states = mask_states.states_before(turns, next_states)
    is_open = ~beside_known & (turns != mask_states.BREAK)
    questions = {
        table.NOT_STRAIGHT: (is_open, turns != STRAIGHT),
        table.NOT_OUTWARD: (is_open & (turns != STRAIGHT), turns != OUTWARD),
        table.NOT_INWARD: (~beside_known & (turns != STRAIGHT) & (turns != OUTWARD), turns != INWARD),
        table.NOT_STRAIGHT_BESIDE_KNOWN: (beside_known, turns != STRAIGHT),
    }
    for column, (asked, answers) in questions.items():
        counts = np.bincount(2 * states[asked] + answers[asked], minlength=2 * len(rows)).reshape(-1, 2)
        zero = mask_states.shares(strings, counts, INHERITED)[:, 0]
        rows[:, column] = np.rint(CERTAIN * zero).clip(LEAST_PROBABILITY, CERTAIN - LEAST_PROBABILITY)
    return rows


def table_for(clips, count):
    found, start_counts = [], []
    while sum(len(turns) for turns, _ in found) < count:
        examples, counts = examples_of(next(clips), load_prior(NETWORK).weights)
        found.append(turns_in(examples))
        start_counts.append(counts)
    return rows_for(*map(np.concatenate, zip(*found, strict=True))), typical_counts(
        np.array(start_counts, float)
    )


def main():
    arguments = parser_for(__doc__, examples=3_000_000).parse_args()
    guide = guide_from(load_prior(TABLE).weights) if arguments.tolerance else None
    for _ in range(EARLY_ROUNDS if arguments.tolerance else 0):
        rows, _ = table_for(made_clips(arguments.tolerance, guide), arguments.examples // EARLY_ROUNDS)
        guide = guide_from(rows)
    rows, start_counts = table_for(made_clips(arguments.tolerance, guide), arguments.examples)
    np.savez_compressed(arguments.output, rows=rows, start_counts=start_counts)


if __name__ == "__main__":
    main()
