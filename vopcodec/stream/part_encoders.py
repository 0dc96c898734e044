"""The encoders of a sheet's parts, each of which gives its reconstructions back at its own pace."""

from collections.abc import Callable

from vopcodec.base.threads import Mapper
from vopcodec.base.vop import ObjectEncoder, Source, Vop
from vopcodec.stream.kept import Kept, keep
from vopcodec.stream.profiles.interface import Task
from vopcodec.stream.sheet import Sheet


class PartEncoders:
    def __init__(
        self, sheet: Sheet, task_of: Callable[[int], Task], keeps_vops: bool, mapper: Mapper = map
    ) -> None:
        self._sheet, self._task_of, self._keeps_vops, self._map = sheet, task_of, keeps_vops, mapper
        self._encoders: dict[int, ObjectEncoder] = {}
        self._reconstructed: dict[int, int] = {}  # how many frames each encoder has given back
        self.vops: dict[int, dict[int, Kept]] = {}  # by frame and label, until the caller takes them

    def finished_frames(self, added: int) -> int:
        return min(self._reconstructed.values(), default=added)

    def start(self, label: int, frame: int) -> None:
        task = self._task_of(label)._replace(keeps_vops=self._keeps_vops)
        encoder = self._sheet.profile_of(label).encoder(self._sheet.part(label), task)
        self._encoders[label] = encoder
        self._reconstructed[label] = sum(len(encoder.add(None)) for _ in range(frame))

    def add(self, labels: list[int], source_of: Callable[[int], Source | None]) -> None:
        self._run(labels, lambda label: self._encoders[label].add(source_of(label)))

    def finish(self) -> dict[int, list[bytes]]:
        labels = sorted(self._encoders)
        self._run(labels, lambda label: self._encoders[label].flush())
        return {label: self._encoders[label].payloads() for label in labels}

    def _run(self, labels: list[int], step: Callable[[int], list[Vop | None]]) -> None:
        def run(label: int) -> None:
            vops, first = step(label), self._reconstructed[label]
            self._reconstructed[label] += len(vops)
            for frame, vop in enumerate(vops if self._keeps_vops else (), first):
                if vop is not None:
                    self.vops.setdefault(frame, {})[label] = keep(vop, len(self._encoders))

        list((self._map if len(labels) > 1 else map)(run, labels))
