"""Fitting a coder's output to a budget."""

from collections.abc import Callable


def finest_fitting(fits: Callable[[int], bool], finest: int, coarsest: int) -> int:
    """The lowest setting that fits where the next lower does not, or `coarsest` if none does.

    Fine settings are slow to try, so this halves down from the coarse end before it bisects.
    """
    good = coarsest
    while (bad := max(good // 2, finest)) < good and fits(bad):
        good = bad
    while good - bad > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if fits(middle) else (good, middle)
    return good
