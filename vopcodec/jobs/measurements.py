"""What an encoder's reconstruction shows: its quality, its mask's error, and how much it left out."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.studies.metrics import ErrorPool, Psnr, psnr, squared_error


class Measurements:
    def __init__(self, clip: ClipFormat, by_vop: bool) -> None:
        self._clip, self._by_vop = clip, by_vop
        self._texture = ErrorPool()
        self._alpha_error = self._frames = 0
        self.object_pixels = self.wrong_pixels = 0
        self.ids: set[int] = set()  # of the VOPs seen
        self.vop_psnr: dict[tuple[int, int], Psnr | None] = {}  # by frame and id

    def _objects(self, mask: Array) -> Array:
        assert self._clip.mask is not None
        return ~np.isin(mask, (0, *self._clip.mask.ignored)) if self._clip.mask.ignored else mask != 0

    def add(self, source: Picture, result: Picture, shapes: dict[int, Array]) -> None:
        """`shapes` has each object's decoded shape in the frame, for grey alpha and for `by_vop`."""
        inside = None
        if source.mask is not None and result.mask is not None:
            objects = self._objects(source.mask)
            if self._clip.grey_alpha:
                wrong = objects != np.logical_or.reduce(
                    [np.zeros_like(objects), *(s for k, s in shapes.items() if k)]
                )
                self._alpha_error += squared_error(source.mask, result.mask, objects)[0]
                inside = objects & ~wrong
            else:
                wrong = source.mask != result.mask
                inside = objects & self._objects(result.mask)
            self.object_pixels += int(np.count_nonzero(objects))
            self.wrong_pixels += int(np.count_nonzero(wrong))
        if source.frame is not None and result.frame is not None:
            self._texture.add(source.frame, result.frame, inside)
            for label, shape in shapes.items() if self._by_vop else ():
                pool = ErrorPool()
                own = (
                    True
                    if source.mask is None or not label
                    else inside
                    if self._clip.grey_alpha
                    else source.mask == label
                )
                pool.add(source.frame, result.frame, shape & own)
                self.vop_psnr[self._frames, label] = pool.psnr()
        self._frames += 1

    @property
    def psnr(self) -> Psnr | None:
        return self._texture.psnr()

    @property
    def alpha_psnr(self) -> float | None:
        return (
            psnr(self._alpha_error, self.object_pixels)
            if self._clip.grey_alpha and self.object_pixels
            else None
        )

    @property
    def share_left_out(self) -> float:
        return 1 - self.object_pixels / (self._frames * self._clip.width * self._clip.height)
