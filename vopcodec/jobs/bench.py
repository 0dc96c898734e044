"""The jobs of `bench`, one for each clip and codec, and the files that gather their results."""

import json
from collections.abc import Sequence
from pathlib import Path

from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import new_file
from vopcodec.jobs.data_sets import Clip
from vopcodec.jobs.trees import files_of
from vopcodec.jobs.workers import Job
from vopcodec.media import ReadOptions, open_source
from vopcodec.media.naming import listing
from vopcodec.studies.bench import BenchClip, describe_codec
from vopcodec.studies.bench_report import BenchResults
from vopcodec.studies.curves import Point
from vopcodec.studies.peers import PEERS

REPORT_NAME = "report.html"


def _curve(
    video: Path, masks: Path | str | None, options: ReadOptions, codec: tuple[str, str], qps: Sequence[int]
) -> list[Point]:
    name, _description = codec
    with open_source(video, masks, options) as source:
        if source.format.mask is None and masks is None:
            raise VopError("it has no masks; give them with --mask, or say --mask none for whole frames")
        clip = BenchClip(source.format, source)
    return clip.peer_curve(PEERS[name]) if name in PEERS else clip.own_curve(name, qps)


def job_name(clip: str, codec: str) -> str:
    return f"{clip} with {codec}"


def bench_job(clip: Clip, codec: str, options: ReadOptions, qps: Sequence[int]) -> Job:
    # The description has PyAV's version, so another build of a peer is measured anew.
    arguments = (
        clip.video,
        clip.masks,
        options,
        (codec, describe_codec(codec)),
        () if codec in PEERS else qps,
    )
    return Job(job_name(clip.name, codec), _curve, arguments, files_of(clip), clip=clip.name)


def write_results(results: BenchResults, folder: Path) -> None:
    texts = {"results.csv": results.csv(), REPORT_NAME: results.page()}
    for codec in results.codecs if results.complete_clips else ():
        texts[f"{codec}.json"] = json.dumps(results.compressai(codec), indent=1, allow_nan=False) + "\n"
    for name, text in texts.items():
        with new_file(folder / name) as path:
            path.write_text(text, "utf-8", "replace")
    if not results.complete_clips:
        notify("no clip went through every codec, so there are no means to write as JSON")
    if others := sorted(path.name for path in folder.glob("*.json") if path.name not in texts):
        notify(f"{folder} also holds {listing(others)}, which this run did not write")
