"""The frame rate of a file that gives each frame its own time."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

UNEQUAL_TIMES = "{} shows its frames for unequal times; they get the mean rate"
RATE_TOLERANCE = 0.01
_GIF_TICK = Fraction(1, 100)


def mean_rate(frames: int, seconds: Fraction) -> Fraction:
    return (frames / seconds).limit_denominator(1001) or frames / seconds


def repeats_at(durations: Sequence[Fraction], period: Fraction) -> list[int] | None:
    """How many periods each picture is shown for, if all are whole numbers of them but for rounding."""
    times = [round(duration / period) for duration in durations]
    # GIF drops what is less than its tick, and writers drop what is less than a millisecond from each frame.
    slack = min(_GIF_TICK, period / 3)
    pairs = zip(durations, times, strict=True)
    is_whole = all(each and abs(duration - each * period) < slack + each / 1000 for duration, each in pairs)
    return times if is_whole else None


def rate_of(times: Sequence[int], tick: Fraction, stated: Fraction | None) -> tuple[Fraction, bool]:
    """The rate of frames that start at these rising `times`, in ticks, and whether they come evenly."""
    steps = [b - a for a, b in pairwise(times)]
    seconds = (times[-1] - times[0]) * tick
    mean = mean_rate(len(steps), seconds)
    if stated and abs(len(steps) / stated - seconds) <= max(RATE_TOLERANCE * float(seconds), float(tick)):
        return stated, True
    # Times are rounded to ticks, so even steps may differ by one, and the mean misses a round rate.
    if max(steps) - min(steps) > min(1, min(steps) // 8):
        return mean, False
    usual = (Fraction(round(mean)), Fraction(round(mean) * 1000, 1001))
    return next((rate for rate in usual if rate and abs(len(steps) / rate - seconds) < tick), mean), True
