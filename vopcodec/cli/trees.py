"""`encode --recursive` and `decode --recursive`, and how any batch of jobs is shown."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from vopcodec.base.errors import VopError
from vopcodec.base.settings import JOBS, Settings
from vopcodec.base.text import printable
from vopcodec.cli.common import note, progress, say
from vopcodec.cli.summaries import count
from vopcodec.jobs.batch import Batch
from vopcodec.jobs.data_sets import Clip, find_clips, find_streams, without_namesakes
from vopcodec.jobs.decode_options import DecodeOptions
from vopcodec.jobs.decoding import DecodeOutputs
from vopcodec.jobs.splits import decode_split
from vopcodec.jobs.trees import CLIP_NAME, decode_job, encode_job
from vopcodec.jobs.workers import Job, Workers
from vopcodec.media import ReadOptions
from vopcodec.media.writing import output_kind


def check_folder(path: str) -> Path:
    if output_kind(path) or Path(path).is_file():
        raise VopError(
            f"{path} names a file, but a data set needs a folder; end it with / if its name has a dot"
        )
    return Path(path).absolute()


def workers_for(jobs: int, scheduler: str | None, plugins: Sequence[str] | None) -> Workers:
    return Workers(
        JOBS.check("jobs", jobs), scheduler, tuple(Path(path).absolute() for path in plugins or ())
    )


def run_batch(description: str, jobs: Sequence[Job], folder: Path, workers: Workers) -> Batch:
    batch = Batch(jobs, folder, workers)
    with progress(description, len(batch.waiting)) as advance:
        batch.run(advance)
    return batch


def failure_lines(clips: Sequence[Clip], batch: Batch) -> list[str]:
    """Jobs that failed for one cause share a line."""
    names = defaultdict(list)
    for name, cause in sorted({**{c.name: c.problem for c in clips if c.problem}, **batch.failures}.items()):
        names[cause].append(name)
    return [printable(f"{', '.join(each)}: {cause}") for cause, each in names.items()]


def refuse_failures(lines: Sequence[str]) -> None:
    if lines:
        raise VopError(
            "\n  ".join(["these failed; mend them and run again, which keeps what is done:", *lines])
        )


def _finish(clips: list[Clip], batch: Batch, unit: str, where: str) -> None:
    kept = f" ({batch.kept} kept from an earlier run)" if batch.kept else ""
    total = count(sum(batch.results.values()), unit)
    say(f"{len(batch.results)} of {count(len(clips), 'clip')} done{kept}: {total} in {where}")
    refuse_failures(failure_lines(clips, batch))


def encode_tree(
    videos: str | None,
    masks: str | None,
    output: str,
    options: ReadOptions,
    settings: Settings,
    workers: Workers,
) -> None:
    folder = check_folder(output)
    clips = without_namesakes(find_clips(videos, masks, output))
    one_thread = dataclasses.replace(settings, jobs=1)  # --jobs counts clips here
    jobs = [encode_job(clip, folder, options, one_thread) for clip in clips if not clip.problem]
    _finish(clips, run_batch("Encoding", jobs, folder, workers), "byte", output)


def _root_of(output: str) -> Path:
    """The folder that holds all that is written to a folder or a pattern."""
    if CLIP_NAME in output:
        return Path(output.partition(CLIP_NAME)[0] + "name").parent.absolute()
    if kind := output_kind(output).strip("-"):
        raise VopError(
            f"{output} names one file; name a folder (end it with / if its name has a dot), "
            f"or a file for each clip, as in 'FOLDER/{CLIP_NAME}{kind}'"
        )
    return check_folder(output)


def decode_tree(streams: str, trees: DecodeOutputs, options: DecodeOptions, workers: Workers) -> None:
    """Masks that are to be one JSON file are gathered after the jobs."""
    clips, options = without_namesakes(find_streams(streams)), dataclasses.replace(options, jobs=1)
    is_split = trees.masks and output_kind(trees.masks) == ".json" and CLIP_NAME not in trees.masks
    split = trees.masks if is_split else None
    if split is not None and trees.look.crop:
        raise VopError(f"{split} describes whole frames; leave out --crop, or name a folder")
    if written := [path for path in (trees.video, trees.masks) if path not in (None, split)]:
        folders = [_root_of(str(path)) for path in written]
        if split is not None:
            trees = DecodeOutputs(trees.video, None, dataclasses.replace(trees.look, layers=False))
        jobs = [decode_job(clip, trees, options) for clip in clips if not clip.problem]
        batch = run_batch("Decoding", jobs, folders[0], workers)
        _finish(clips, batch, "frame", " and ".join(map(str, written)))
    elif workers.count > 1 or workers.scheduler:
        note(f"{split} is gathered in one process, so --jobs and --scheduler have no effect")
    if split is not None:
        refuse_failures([f"{clip.name}: {clip.problem}" for clip in clips if clip.problem])
        paths = {clip.name: clip.video for clip in clips if clip.video}
        with progress("Gathering masks", len(paths)) as advance:
            frames = decode_split(paths, split, options, advance)
        say(f"wrote the masks of {count(len(paths), 'clip')}, {count(frames, 'frame')}, to {split}")
