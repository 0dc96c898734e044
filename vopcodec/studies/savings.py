"""The experiment of Moon and Kweon's paper on boundary block merging, with any boundary tools."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_GROUP_FRAMES
from vopcodec.base.paddings import BUILT_IN_TOOLS, boundary_tools
from vopcodec.base.settings import Settings, check_choice
from vopcodec.base.version import VERSION
from vopcodec.base.vop import BOUNDARY, Vop, VopRecord
from vopcodec.stream.group import DecodedFrame
from vopcodec.stream.in_memory import encode_pictures
from vopcodec.stream.reader import StreamReader
from vopcodec.stream.windows import clip_to_frame
from vopcodec.studies.curves import DEFAULT_QPS, Comparison, Point, compare, finite, parse_list, parse_steps
from vopcodec.studies.inspection import EVERYTHING
from vopcodec.studies.metrics import ErrorPool, psnr, squared_error
from vopcodec.studies.overlays import BLOCK, merged_pairs

ANCHOR, MERGING = "pad", "bbm"
CASES = ("I", "P")
STAGES = {(False, True): "horizontal", (True, False): "vertical", (True, True): "diagonal"}
BLOCK_COUNTS = ("object", "boundary", "merged", *STAGES.values())
CONDITIONS: dict[str, dict[str, Any]] = {
    "paper": {"quantizer": "mpeg", "dc_ac_prediction": False},
    "default": {"quantizer": "h263", "dc_ac_prediction": True},
}


@dataclass(frozen=True)
class Experiment:
    """Lists may be given as text with commas. None stands for the default."""

    qps: Any = None
    tools: Any = None
    conditions: str = "paper"
    shape_error: int = 0
    search_range: int = 16
    jobs: int = 1

    def __post_init__(self) -> None:
        tools = parse_list(BUILT_IN_TOOLS if self.tools is None else self.tools, "tools")
        for tool in tools:
            check_choice("tools", tool, boundary_tools())
        check_choice("conditions", self.conditions, list(CONDITIONS))
        object.__setattr__(self, "tools", tuple(dict.fromkeys([ANCHOR, *tools])))
        object.__setattr__(self, "qps", parse_steps(DEFAULT_QPS if self.qps is None else self.qps, "qps"))
        checked = Settings(shape_error=self.shape_error, search_range=self.search_range, jobs=self.jobs)
        for name in ("shape_error", "search_range", "jobs"):
            object.__setattr__(self, name, getattr(checked, name))

    @property
    def keywords(self) -> dict[str, Any]:
        """The encoder's settings that all points share."""
        shared = {"shape_error": self.shape_error, "search_range": self.search_range}
        return {**CONDITIONS[self.conditions], **shared}

    @property
    def runs(self) -> list[tuple[str, str, int]]:
        return list(itertools.product(CASES, self.tools, self.qps))


class _Tally:
    """The boundary blocks of the VOPs that count."""

    def __init__(self) -> None:
        self._vops = self._bits = self._error = self._pixels = 0
        self._blocks: Counter[str] = Counter()

    def add(self, record: VopRecord, vop: Vop, luma: Array, on_object: Array) -> None:
        assert record.detail is not None
        assert record.box is not None
        self._vops += 1
        self._bits += int(record.bits.get("luma_boundary", 0))
        self._blocks.update(record.blocks._asdict())
        self._blocks.update(STAGES[a != c, b != d] for a, b, c, d in merged_pairs(record.detail))
        in_boundary_block = np.zeros(luma.shape, bool)
        in_frame, in_box = clip_to_frame(record.box, luma.shape)
        in_boundary_block[in_frame] = (
            (record.detail.kinds == BOUNDARY).repeat(BLOCK, 0).repeat(BLOCK, 1)[in_box]
        )
        in_frame, in_box = clip_to_frame(vop.box, luma.shape)
        counted = in_boundary_block[in_frame] & on_object[in_frame] & (vop.mask[in_box] != 0)
        error, pixels = squared_error(luma[in_frame], vop.planes[0][in_box], counted)
        self._error, self._pixels = self._error + error, self._pixels + pixels

    def figures(self) -> Point:
        return {
            "vops": self._vops,
            "bits": self._bits,
            "bits_per_vop": self._bits / max(1, self._vops),
            "pixels": self._pixels,
            "psnr": finite(psnr(self._error, self._pixels)),
            **{f"blocks_{name}": int(self._blocks[name]) for name in BLOCK_COUNTS},
        }


class Study:
    def __init__(self, clip: ClipFormat, pictures: Sequence[Picture], experiment: Experiment) -> None:
        if clip.mask is None or clip.planes == 0:
            raise VopError(
                "savings measures the texture along an object's outline; give a clip and its masks"
            )
        self._ignored = (0, *clip.mask.ignored)
        self.clip, self.pictures, self.experiment = clip, pictures, experiment

    def settings(self, case: str, tool: str, qp: int) -> Settings:
        gop = 1 if case == "I" else min(len(self.pictures), MAX_GROUP_FRAMES)
        return Settings(boundary=tool, qp=qp, gop=gop, **self.experiment.keywords)

    def round_trip(self, settings: Settings, pictures: Sequence[Picture]) -> StreamReader:
        return StreamReader(encode_pictures(self.clip, pictures, settings), EVERYTHING)

    def measure(self, case: str, tool: str, qp: int) -> Point:
        """Only VOPs of the case's type count, so "P" leaves out each object's first VOP."""
        settings = self.settings(case, tool, qp)
        reader, tally, whole = self.round_trip(settings, self.pictures), _Tally(), ErrorPool()
        for source, decoded in zip(self.pictures, reader.frames(), strict=True):
            assert source.frame is not None
            assert source.mask is not None
            result, objects = reader.picture(decoded), ~np.isin(source.mask, self._ignored)
            assert result.frame is not None
            assert result.mask is not None
            whole.add(source.frame, result.frame, objects & ~np.isin(result.mask, self._ignored))
            for label, record, vop in textured_vops(decoded):
                if record.type == case:
                    tally.add(
                        record, vop, source.frame.y, objects if self.clip.grey_alpha else source.mask == label
                    )
        point = {"case": case, "tool": tool, "qp": qp, "gop": settings.gop, **tally.figures()}
        return {**point, "file_bytes": reader.source.size, "object_psnr": finite(whole.psnr())}

    def _blocks_per_vop(self, case: str, points: list[Point]) -> dict[str, float] | None:
        merging = select(points, case, MERGING)
        point = merging[0] if merging else self.measure(case, MERGING, self.experiment.qps[0])
        return (
            {name: point[f"blocks_{name}"] / point["vops"] for name in BLOCK_COUNTS}
            if point["vops"]
            else None
        )

    def run(self, advance: Callable[[], None] = lambda: None) -> dict[str, Any]:
        """What `savings --json` writes. `advance` is called after each of the experiment's runs."""
        experiment, points = self.experiment, []
        threads = joblib.Parallel(experiment.jobs, backend="threading", return_as="generator")
        for point in threads(joblib.delayed(self.measure)(*run) for run in experiment.runs):
            points.append(point)
            advance()
        size = {"width": self.clip.width, "height": self.clip.height, "frames": len(self.pictures)}
        lists = {"qps": list(experiment.qps), "tools": list(experiment.tools)}
        return {
            "version": VERSION,
            "clip": {**size, "fps": float(self.clip.fps)},
            "settings": {"conditions": experiment.conditions, **experiment.keywords, **lists},
            "blocks": {case: self._blocks_per_vop(case, points) for case in CASES},
            **_bd_rates(points, experiment.tools[1:]),
            "points": points,
        }


def textured_vops(decoded: DecodedFrame) -> Iterator[tuple[int, VopRecord, Vop]]:
    return ((label, decoded.records[label], vop) for label, vop in decoded.scene.vops.items() if vop.planes)


def select(points: list[Point], case: str, tool: str) -> list[Point]:
    return [point for point in points if (point["case"], point["tool"]) == (case, tool)]


def _on_boundary(anchor: list[Point], test: list[Point]) -> Comparison:
    if not any(point["pixels"] for point in anchor):
        return Comparison(None, "there are no boundary blocks: the outline follows the 8x8 grid")
    return compare(anchor, test, "bits", "psnr")


def _on_whole_file(anchor: list[Point], test: list[Point]) -> Comparison:
    return compare(anchor, test, "file_bytes", "object_psnr")


def _bd_rates(points: list[Point], tools: Sequence[str]) -> dict[str, Any]:
    """The figures by case and tool, and under "remarks" the reason for each that is missing or partial."""
    measures = {"bd_rate": _on_boundary, "bd_rate_whole_file": _on_whole_file}
    found: dict[str, Any] = {name: {case: {} for case in CASES} for name in measures}
    remarks: dict[str, Any] = {name: {case: {} for case in CASES} for name in measures}
    for (name, measure), case, tool in itertools.product(measures.items(), CASES, tools):
        anchor = select(points, case, ANCHOR)
        if any(point["vops"] for point in anchor):
            found[name][case][tool], remark = measure(anchor, select(points, case, tool))
        else:
            cause = "the masks are empty" if case == "I" else "no object stays for a second frame"
            found[name][case][tool], remark = None, f"there are no {case}-VOPs: {cause}"
        if remark:
            remarks[name][case][tool] = remark
    return {**found, "remarks": remarks}
