"""Code some of a sheet's frames again, where a cut falls inside it. The masks stay exact."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.settings import DEFAULT_QP, MAX_QP, MIN_QP
from vopcodec.stream.budget import Budget
from vopcodec.stream.compose import compose_mask, compose_planes
from vopcodec.stream.group import Request
from vopcodec.stream.group_decoder import SheetFrame, decode_sheet
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.kept import Made
from vopcodec.stream.layouts import recoding_settings
from vopcodec.stream.ledger import PARSE_ONLY
from vopcodec.stream.profiles.interface import Task
from vopcodec.stream.scene import Scene, shapes_of
from vopcodec.stream.sheet import Sheet
from vopcodec.stream.sheet_encoder import SheetEncoder

_FINER = 0.6  # than the first time, since the errors of the two codings add up


class Recoder:
    """Gives pieces of one sheet, in the order of their frames."""

    def __init__(self, sheet: Sheet, new_budget: Callable[[], Budget]) -> None:
        self._sheet, self._new_budget = sheet, new_budget
        self._frames, self._taken = decode_sheet(sheet, sheet.payloads, Request(), new_budget()), 0

    @functools.cached_property
    def _finest_quantisers(self) -> dict[int, float]:
        sheet, finest = self._sheet, dict[int, float]()
        for frame in decode_sheet(sheet, sheet.payloads, PARSE_ONLY, self._new_budget()):
            for label, record in frame.records.items():
                if record.qp:
                    finest[label] = min(record.qp, finest.get(label, MAX_QP))
        return finest

    def _task(self, label: int) -> Task:
        qp = max(MIN_QP, _FINER * self._finest_quantisers.get(label, DEFAULT_QP))
        return Task(recoding_settings(self._sheet), qp, qp, 0)

    def _owners(self, labels: list[int]) -> list[int] | None:
        return [label for label in self._sheet.owners or () if label in labels] or None

    def _alpha(self, frame: SheetFrame) -> Array | None:
        clip = self._sheet.header.format
        if not clip.grey_alpha:
            return None
        vops = {label: kept for label, kept in frame.vops.items() if self._sheet.is_object(label)}
        return np.asarray(compose_mask(clip, Scene(Made(vops))))

    def piece(self, start: int, stop: int) -> Sheet:
        old, header = self._sheet, self._sheet.header
        new = replace(
            old,
            header=replace(header, profile=header.profile.for_recoding()),
            shared={label: profile.for_recoding() for label, profile in old.shared.items()},
        )
        encoder = SheetEncoder(new, recoding_settings(old), self._task, self._owners)
        for frame in itertools.islice(self._frames, start - self._taken, stop - self._taken):
            vops = Made(dict(sorted(frame.vops.items())))
            masks = frame.layout.layers if frame.layout else shapes_of(vops, *header.frame_size)
            planes = compose_planes(header.format, Scene(vops, is_whole=header.whole_picture))
            encoder.add(masks if header.format.mask else None, planes, self._alpha(frame))
            encoder.parts.vops.clear()
        self._taken = stop
        encoder.finish()
        listed = new.labels or []
        new.shared = {label: profile for label, profile in new.shared.items() if label in listed}
        new.labels = None if old.labels is None else listed
        return new

    @property
    def is_exact(self) -> bool:
        header = self._sheet.header
        has_lossy_rest = header.has_background and not header.whole_picture
        is_lossless = header.profile.for_recoding().is_lossless and not has_lossy_rest
        return is_lossless or not header.has_texture(BACKGROUND)
