"""Timing contenders in turns, and results with their targets."""

import time
from collections.abc import Callable, Mapping, Sequence
from statistics import geometric_mean
from typing import Any, NamedTuple

from measuring import print_head, print_row

effort = 1  # multiplies every number of rounds


class Result(NamedTuple):
    work: str
    value: float
    target: float
    is_limit: bool = False  # the target is the most that it may be, not the least

    @property
    def is_met(self) -> bool:
        return self.value <= self.target if self.is_limit else self.value >= self.target


def print_results(results: Sequence[Result]) -> None:
    print("\n## Targets")
    print_head("work", "result", "target", "")
    for result in results:
        target = f"at {'most' if result.is_limit else 'least'} {result.target:g}"
        print_row(result.work, f"{result.value:.4g}", target, "met" if result.is_met else "**missed**")


def race(
    contenders: Sequence[Callable[[], Any]], rounds: int, clock: Callable[[], float] = time.process_time
) -> tuple[list[float], list[Any]]:
    """The best seconds of each, and what it gave. With a single round, they must be compiled already."""
    times, outputs = [float("inf")] * len(contenders), [None] * len(contenders)
    for _ in range(rounds * effort):
        for index, run in enumerate(contenders):
            outputs[index] = None  # so that its memory is free again
            start = clock()
            outputs[index] = run()
            times[index] = min(times[index], clock() - start)
    return times, outputs


def print_ratios(
    titles: Sequence[str],
    rows: Mapping[str, Sequence[float]],
    mean: Callable[[Sequence[float]], float] = geometric_mean,
) -> list[float]:
    """Print each clip's figures, and give their means."""
    means = [mean(column) for column in zip(*rows.values(), strict=True)]
    print_head("clip", *titles)
    summary = {"**geometric mean**" if mean is geometric_mean else "**mean**": means} if len(rows) > 1 else {}
    for name, row in {**rows, **summary}.items():
        print_row(name, *(f"{value:,.{0 if abs(value) >= 100 else 2}f}" for value in row))
    return means
