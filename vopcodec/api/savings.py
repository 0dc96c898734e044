"""Measure what the boundary tools save on a clip in memory."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from vopcodec.base.arrays import Array
from vopcodec.base.description import Description
from vopcodec.base.errors import VopError
from vopcodec.base.in_memory import as_clip
from vopcodec.base.video import Video
from vopcodec.media import ReadOptions
from vopcodec.studies.savings import Experiment, Study


def savings(
    video: Video | Array,
    masks: Array,
    *,
    qps: Sequence[int] | str | None = None,
    tools: Sequence[str] | str | None = None,
    conditions: str = "paper",
    shape_error: int = 0,
    search_range: int = 16,
    jobs: int = 1,
    frames: Any = None,
    frame_step: int = 1,
    fps: Fraction | float | str | None = None,
    grey_alpha: bool = False,
    ignore_label: int | Sequence[int] = (),
) -> dict[str, Any]:
    """Repeat the boundary block merging paper's experiment, and return what `savings --json` writes.

    Each of `tools` (by default the built-in ones; "pad" always runs) encodes and decodes the clip at each
    of `qps` (2, 4, 7, 12, 22), once as I-VOPs and once as P-VOPs. `conditions` is "paper" (the MPEG
    quantiser, no DC/AC prediction) or "default". The other keywords are those of `encode` and `read_video`.

    `result["bd_rate"]["I"][tool]` and `["P"][tool]` are the change against "pad" in the luma bits of
    boundary blocks, in percent, negative for a saving; `"bd_rate_whole_file"` is that in whole files.
    Where there is no figure the value is None, and `result["remarks"]` says why under the same keys.
    """
    experiment = Experiment(qps, tools, conditions, shape_error, search_range, jobs)
    options = ReadOptions(frames=frames, frame_step=frame_step)
    clip, given = as_clip(
        video, masks, Description(fps=fps, grey_alpha=grey_alpha, ignore_label=ignore_label)
    )
    if clip.mask is not None and clip.mask.layered:
        raise VopError("savings studies MPEG-4's objects, which cannot overlap; give a label map, not layers")
    pictures = list(given)
    chosen = [pictures[index] for index in options.chosen(len(pictures))]
    if not chosen:
        raise VopError(f"frames is {frames!r}, but the clip has only frames 0 to {len(pictures) - 1}")
    return Study(replace(clip, fps=clip.fps / options.frame_step), chosen, experiment).run()
