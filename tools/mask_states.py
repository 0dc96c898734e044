"""Finite state machines whose states are the commonest strings of turns, for the mask coder's tables."""

import numpy as np

SYMBOLS = 3
BREAK = SYMBOLS  # in a sequence, it parts one walk from the next
_LONGEST = 40


def common_strings(sequence, count):
    """About `count` of them, the shortest first. With each come all of its parts."""
    sequence = np.append(sequence, BREAK)
    found, ends, names, known = (
        {(): len(sequence)},
        np.arange(len(sequence)),
        np.zeros(len(sequence), int),
        [()],
    )
    least = 1
    for _ in range(_LONGEST):
        usable = sequence[ends] != BREAK
        ends, names = ends[usable], names[usable] * SYMBOLS + sequence[ends[usable]]
        counts = np.bincount(names)
        longer = {
            name: (*known[name // SYMBOLS], name % SYMBOLS)
            for name in np.flatnonzero(counts > least).tolist()
        }
        found |= {string: counts[name] for name, string in longer.items()}
        if len(found) > count:
            least = sorted(found.values())[-count - 1]
        kept = counts > least
        known = [longer[name] for name in np.flatnonzero(kept).tolist()]
        ends, names = ends[kept[names]] + 1, (np.cumsum(kept) - 1)[names[kept[names]]]
    return [string for string, seen in found.items() if seen > least]


def transitions(strings):
    """For each state and symbol, the longest string that ends as they do."""
    number = {string: index for index, string in enumerate(strings)}

    def longest(string):
        return number[string] if string in number else longest(string[1:])

    return np.array(
        [[longest((*string, symbol)) for symbol in range(SYMBOLS)] for string in strings], np.int16
    )


def states_before(sequence, next_states):
    """The state in which each symbol is met. It depends on the last few alone, so all are found at once."""
    table = np.pad(next_states, ((0, 0), (0, 1))).ravel()
    states = np.zeros(len(sequence), np.int16)
    for _ in range(_LONGEST):
        states[1:] = table.take(states[:-1] * (SYMBOLS + 1) + sequence[:-1])
    return states


def shares(strings, counts, inherited):
    """Each state's counts as probabilities, which lean on those of its string without the oldest symbol."""
    number = {string: index for index, string in enumerate(strings)}
    totals = counts.astype(float)
    for string in strings[:0:-1]:
        totals[number[string[1:]]] += totals[number[string]]
    found = np.empty_like(totals)
    leaning = np.empty_like(totals)
    for index, string in enumerate(strings):
        shorter = leaning[number[string[1:]]] if string else 1 / counts.shape[-1]
        for result, seen in ((leaning, totals[index]), (found, counts[index])):
            result[index] = (seen + inherited * shorter) / (seen.sum(-1, keepdims=True) + inherited)
    return found
