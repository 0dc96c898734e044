"""The jobs of `bench`, one for each clip and codec, and the files that gather their results."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import vopcodec
from vopcodec.base.errors import VopError, notify
from vopcodec.base.options import check_choice
from vopcodec.base.outputs import new_file
from vopcodec.jobs.data_sets import Clip
from vopcodec.jobs.journal import fingerprint
from vopcodec.jobs.trees import files_of
from vopcodec.jobs.workers import Job
from vopcodec.media import ReadOptions, open_source
from vopcodec.media.naming import listing
from vopcodec.media.source import NO_MASK
from vopcodec.studies.bench import BenchClip
from vopcodec.studies.bench_report import report_files
from vopcodec.studies.bench_results import BenchResults, Comparisons
from vopcodec.studies.codecs import DEFAULT_CODECS, Codec, parse_codec, split_names
from vopcodec.studies.curves import DEFAULT_QPS, Point, parse_list, parse_steps
from vopcodec.studies.recorded import RecordedCodec, RecordedCurve, read_recorded, rounded_once

_USUAL_ANCHOR = "x265"
_METRICS = ("psnr", "ssim")


def _curve(
    video: Path,
    masks: Path | str | None,
    options: ReadOptions,
    codec: Codec | RecordedCurve,
    metrics: Sequence[str],
    round_once: bool,
    _code: str,
) -> list[Point]:
    if options.keep_format:
        raise VopError("bench compares codecs on 8-bit 4:2:0 or grey; leave out --keep-format")
    with open_source(video, masks, replace(options, layers=False, keep_format=round_once)) as source:
        if source.format.mask is None and masks is None:
            raise VopError("it has no masks; give them with --mask, or say --mask none for whole frames")
        pictures = [p._replace(frame=rounded_once(p.frame)) if p.frame and round_once else p for p in source]
    clip = BenchClip(source.format, pictures, metrics)
    return clip.curve(codec)


@functools.cache
def _own_code() -> str:
    """Among a job's arguments, so that whoever changes the codec never gets its old figures."""
    files = Path(vopcodec.__file__).parent.rglob("*")
    return fingerprint(sorted(path for path in files if path.suffix in (".py", ".npy", ".npz")))


@dataclass(frozen=True)
class BenchPlan:
    codecs: dict[str, Codec | RecordedCodec]
    anchors: list[str]
    metrics: list[str]
    scopes: list[str]

    def _job_name(self, scope: str, clip: str, codec: str) -> str:
        return f"{clip} with {codec}" + ("" if scope == self.scopes[0] else ", whole frames")

    def _clips_of(self, scope: str, clips: Sequence[Clip]) -> list[Clip]:
        """Nothing is measured that no anchor has a curve for."""
        anchors = [self.codecs[name] for name in self.anchors]
        kept = [c for c in clips if any(isinstance(a, Codec) or a.curve(scope, c.name) for a in anchors)]
        left, what = [clip.name for clip in clips if clip not in kept], f'recorded "{scope}" curve'
        if left and not kept:
            raise VopError(
                f"{listing(self.anchors)} has no {what} of {listing(left)}; "
                "name the clips as the file does, or choose another --anchor"
            )
        if left:
            notify(f"left out, since no anchor has a {what} of them: {listing(left)}")
        return kept

    def jobs(self, clips: Sequence[Clip], options: ReadOptions) -> list[Job]:
        jobs = []
        round_once = any(isinstance(each, RecordedCodec) and each.round_once for each in self.codecs.values())
        for scope in self.scopes:
            for clip in self._clips_of(scope, [clip for clip in clips if not clip.problem]):
                masks, own = (NO_MASK, options) if scope == "whole" else (clip.masks, clip.options(options))
                for name, codec in self.codecs.items():
                    if what := (codec if isinstance(codec, Codec) else codec.curve(scope, clip.name)):
                        arguments = (clip.video, masks, own, what, self.metrics, round_once, _own_code())
                        job_name = self._job_name(scope, clip.name, name)
                        jobs.append(Job(job_name, _curve, arguments, files_of(clip), clip=clip.name))
        return jobs

    def comparisons(self, clips: Sequence[Clip], done: Mapping[str, Any]) -> list[Comparisons]:
        parts = []
        for scope in self.scopes:
            curves = {}
            for clip in clips:
                found = {codec: done.get(self._job_name(scope, clip.name, codec)) for codec in self.codecs}
                if any(found.values()):
                    curves[clip.name] = {codec: points for codec, points in found.items() if points}
            codecs = [codec for codec in self.codecs if any(codec in each for each in curves.values())]
            parts += [Comparisons(scope, curves, codecs, self.metrics)] if curves else []
        return parts


def plan_bench(
    listed: str | None,
    anchor: str | None,
    qps: str | None,
    metrics: str,
    files: Sequence[str],
    scopes: list[str],
) -> BenchPlan:
    """From the flags' texts. All recorded codecs join those listed."""
    recorded: dict[str, RecordedCodec] = {}
    for path in files:
        for codec in read_recorded(path):
            if recorded.setdefault(codec.name, codec) is not codec:
                raise VopError(f"{path} and an earlier file both record {codec.name}; rename one")
    names = list(DEFAULT_CODECS) if listed is None else split_names(listed, "codecs")
    usual = _USUAL_ANCHOR if _USUAL_ANCHOR in names else next(iter(recorded), names[0])
    anchors = [usual] if anchor is None else split_names(anchor, "anchor")
    steps = parse_steps(DEFAULT_QPS if qps is None else qps, "qps")
    for metric in parse_list(metrics, "metrics"):
        check_choice("metrics", metric, _METRICS)
    if len({codec.round_once for codec in recorded.values()}) > 1:
        raise VopError('the --recorded files differ in "round_once", so in their clips; run them apart')
    codecs = {
        name: recorded.get(name) or parse_codec(name, steps, list(recorded)) for name in (*names, *recorded)
    }
    for name in anchors:
        check_choice("anchor", name, list(codecs))
    return BenchPlan(codecs, anchors, sorted(parse_list(metrics, "metrics")), scopes)


def write_results(results: BenchResults, folder: Path) -> None:
    files = report_files(results)
    for name, content in files.items():
        with new_file(folder / name) as path:
            path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
    if not all(part.complete_clips for part in results.parts):
        notify("no clip went through every codec, so there are no means to write as JSON")
    others = (path.name for path in folder.iterdir() if path.suffix in (".json", ".pdf", ".svg"))
    if stale := sorted(set(others) - files.keys()):
        notify(f"{folder} also holds {listing(stale)}, which this run did not write")
