"""Follow the objects of one frame through the clip, forwards and backwards."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from itertools import chain, islice
from typing import Protocol

from vopcodec.base.arrays import Array
from vopcodec.segmentation.footage import Footage, Spool

# Given a description and a count of steps, it gives a function to call after each.
Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


class Follower(Protocol):
    first: Array  # the mask of the frame that it was made for

    def follow(self, rgb: Array) -> Array: ...


def both_ways(
    footage: Footage, at: int, begin: Callable[[Array], Follower], progress: Progress, resources: ExitStack
) -> Iterator[Array]:
    """The masks of all frames. `begin` makes a follower for frame `at`.

    The way back is gone at once, since the first mask waits for it.
    """
    frames = resources.enter_context(closing(footage.rgb()))
    earlier_masks = Spool(resources)
    with ExitStack() as way_back:
        earlier_frames = Spool(way_back)
        for rgb in islice(frames, at):
            earlier_frames.append(rgb)
        rgb = next(frames)
        if at:
            advance = way_back.enter_context(progress("Following backwards", at))
            backwards = begin(rgb)
            for index in reversed(range(at)):
                earlier_masks.append(backwards.follow(earlier_frames[index]))
                advance()
    forwards = begin(rgb)
    earlier = (earlier_masks[index] for index in reversed(range(at)))
    return chain(earlier, [forwards.first.copy()], map(forwards.follow, frames))
