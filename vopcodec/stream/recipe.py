"""How to code one group."""

from dataclasses import dataclass

from vopcodec.base.settings import MAX_QP, MIN_QP, Settings
from vopcodec.stream.header import BACKGROUND, StreamHeader
from vopcodec.stream.profiles.interface import Task


@dataclass(frozen=True)
class Recipe:
    header: StreamHeader
    settings: Settings
    qp: float
    threads: int = 1
    intra_bytes_per_pixel: float | None = None
    object_scale: float = 1  # of the quantisers of --object-qp, which a bit rate may have to bend

    def qp_of(self, object_id: int) -> float:
        if object_id == BACKGROUND:
            return self.settings.background or self.qp
        own = (self.settings.object_qp or {}).get(object_id)
        return self.qp if own is None else min(max(own * self.object_scale, MIN_QP), MAX_QP)

    def task(self, object_id: int, first_frame: int) -> Task:
        qp = self.qp_of(object_id)
        alpha_qp = qp if self.settings.alpha_qp is None else self.settings.alpha_qp
        return Task(self.settings, qp, alpha_qp, first_frame, self.intra_bytes_per_pixel, self.threads)

    def owners(self, ids: list[int]) -> list[int] | None:
        """A pixel of several objects gets the finest of their quantisers. None if the highest id has it."""
        order = sorted(ids, key=lambda object_id: (-self.qp_of(object_id), object_id))
        return None if order == sorted(ids) else order
