"""`encode --recursive` and `decode --recursive`, and how any batch of jobs is shown."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.base.settings import Settings, flag
from vopcodec.cli.common import progress
from vopcodec.cli.summaries import count
from vopcodec.jobs.batch import Batch
from vopcodec.jobs.data_sets import Clip, find_clips, find_streams, without_namesakes
from vopcodec.jobs.decoding import DecodeOutputs
from vopcodec.jobs.trees import DecodeOptions, decode_job, encode_job
from vopcodec.jobs.workers import Job, Workers
from vopcodec.media import ReadOptions, parse_frames, parse_size
from vopcodec.media.writing import output_kind

_FOR_ONE_CLIP = ("recon", "stats", "segment", "first", "box", "at")


def check_folder(path: str) -> Path:
    if output_kind(path) or Path(path).is_file():
        raise VopError(
            f"{path} names a file, but a data set needs a folder; end it with / if its name has a dot"
        )
    return Path(path).absolute()


def run_batch(description: str, jobs: Sequence[Job], folder: Path, flags: dict[str, Any]) -> Batch:
    plugins = tuple(Path(path).absolute() for path in flags["plugin"] or ())
    batch = Batch(jobs, folder, Workers(Settings(jobs=flags["jobs"]).jobs, flags["scheduler"], plugins))
    with progress(description, len(batch.waiting)) as advance:
        batch.run(advance)
    return batch


def failure_lines(clips: Sequence[Clip], batch: Batch) -> list[str]:
    """Jobs that failed for one cause share a line."""
    names = defaultdict(list)
    for name, cause in sorted({**{c.name: c.problem for c in clips if c.problem}, **batch.failures}.items()):
        names[cause].append(name)
    return [f"{', '.join(each)}: {cause}" for cause, each in names.items()]


def refuse_failures(lines: Sequence[str]) -> None:
    if lines:
        raise VopError(
            "\n  ".join(["these failed; mend them and run again, which keeps what is done:", *lines])
        )


def _finish(clips: list[Clip], batch: Batch, unit: str, where: str) -> None:
    kept = f" ({batch.kept} kept from an earlier run)" if batch.kept else ""
    total = count(sum(batch.results.values()), unit)
    print(f"{len(batch.results)} of {count(len(clips), 'clip')} done{kept}: {total} in {where}")
    refuse_failures(failure_lines(clips, batch))


def encode_tree(flags: dict[str, Any], options: ReadOptions, settings: Settings) -> None:
    for name in _FOR_ONE_CLIP:
        if flags.get(name) is not None:
            raise VopError(f"{flag(name)} is for one clip; leave it out, or leave out --recursive")
    folder = check_folder(flags["output"])
    clips = without_namesakes(find_clips(flags["clip"], flags["mask"], flags["output"]))
    one_thread = dataclasses.replace(settings, jobs=1)  # --jobs counts clips here
    jobs = [encode_job(clip, folder, options, one_thread) for clip in clips if not clip.problem]
    _finish(clips, run_batch("Encoding", jobs, folder, flags), "byte", flags["output"])


def decode_tree(flags: dict[str, Any]) -> None:
    trees = DecodeOutputs(flags["output"], flags["mask_out"], flags["over"])
    written = [path for path in (trees.video, trees.masks) if path is not None]
    folders = [check_folder(path) for path in written]
    size = None if flags["size"] is None else parse_size(flags["size"])
    frames = parse_frames(flags["frames"] or "0:")
    options = DecodeOptions(flags["object"], size, flags["stages"], flags["salvage"], frames)
    clips = without_namesakes(find_streams(flags["stream"]))
    jobs = [decode_job(clip, trees, options) for clip in clips if not clip.problem]
    _finish(clips, run_batch("Decoding", jobs, folders[0], flags), "frame", " and ".join(written))
