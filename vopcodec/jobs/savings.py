"""The clips that `savings` is given: one with its --mask, or clip folders and trees as for `bench`."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.base.outputs import protect
from vopcodec.jobs.data_sets import clips_named
from vopcodec.jobs.tree_walk import holds_frames
from vopcodec.jobs.trees import files_of
from vopcodec.media import ReadOptions, open_source
from vopcodec.studies.savings import Experiment, Study


def _study(video: Any, masks: Any, options: ReadOptions, experiment: Experiment) -> Study:
    with open_source(video, masks, replace(options, layers=False)) as source:
        return Study(source.format, list(source), experiment)


def studies_of(
    inputs: Sequence[str], mask: str | None, options: ReadOptions, experiment: Experiment
) -> dict[str, Callable[[], Study]]:
    """By the clips' names. Each is read when it is called, so that only one is in memory at a time."""
    first = Path(inputs[0])
    if len(inputs) == 1 and (not first.is_dir() or holds_frames(first)):
        return {first.name: functools.partial(_study, inputs[0], mask, options, experiment)}
    clips = clips_named(inputs, mask, os.devnull)
    for clip in clips:
        if clip.problem:
            raise VopError(f"{clip.name}: {clip.problem}")
    protect(path for clip in clips for path in files_of(clip))
    return {
        c.name: functools.partial(_study, c.video, c.masks, c.options(options), experiment) for c in clips
    }
