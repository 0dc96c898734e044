"""Sample clips: things cut out of scikit-image's public-domain photos, drifting and flexing over another."""

from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageOps
from skimage import data

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.video import Video


class _Cutout(NamedTuple):
    photo: str
    outline: str  # x,y corners in the photo, which is mirrored where they lie outside it


class _Placement(NamedTuple):
    cutout: _Cutout
    centre: tuple[float, float]  # as shares of the frame's width and height
    height: float  # as a share of the frame's shorter side


_CUP = _Cutout(
    "coffee",
    "285,15 340,22 380,44 398,70 406,62 428,72 418,104 452,134 478,185 479,250 448,315 390,363 310,388 "
    "225,386 150,356 96,300 74,225 88,155 130,104 178,74 192,48 230,24",
)
_CAT = _Cutout(
    "chelsea",
    "120,4 200,-14 280,-6 318,4 350,-22 396,-56 400,-10 384,36 356,78 366,125 358,175 326,220 312,262 "
    "280,292 225,297 150,276 84,232 46,175 36,110 48,55 40,0 50,-58 88,-36",
)
_SCENES = (
    (_Placement(_CUP, (0.5, 0.5), 0.72),),
    (_Placement(_CAT, (0.5, 0.5), 0.76),),
    (_Placement(_CAT, (0.33, 0.44), 0.66), _Placement(_CUP, (0.68, 0.6), 0.54)),
)
_MARGIN = 64  # of mirrored photo, on each side
_FRAMES_PER_TURN = 75
_SENSOR_NOISE = 1.0


def _rounded(corners: Array) -> Array:
    """Chaikin's corner cutting."""
    for _ in range(3):
        following = np.roll(corners, -1, axis=0)
        corners = np.stack([3 * corners + following, corners + 3 * following], axis=1).reshape(-1, 2) / 4
    return corners


class _Puppet:
    """One cutout with its own way of moving."""

    def __init__(self, placement: _Placement, width: int, height: int, random: np.random.Generator) -> None:
        outline = _rounded(
            np.array([p.split(",") for p in placement.cutout.outline.split()], float) + _MARGIN
        )
        photo = np.pad(getattr(data, placement.cutout.photo)(), [(_MARGIN,), (_MARGIN,), (0,)], "reflect")
        alpha = cv2.fillPoly(np.zeros(photo.shape[:2], np.uint8), [np.rint(outline).astype(np.int32)], (255,))
        self._size = placement.height * min(width, height)
        scale = self._size / np.ptp(outline[:, 1])
        size = max(round(scale * photo.shape[1]), 1), max(round(scale * photo.shape[0]), 1)
        self._layer = cv2.resize(np.dstack([photo, alpha]), size, interpolation=cv2.INTER_AREA)
        self._middle = complex(*(outline.min(axis=0) + outline.max(axis=0)) * scale / 2)
        rows, columns = np.indices((height, width))
        offsets = columns - placement.centre[0] * width + 1j * (rows - placement.centre[1] * height)
        self._offsets = (offsets / self._size).astype(np.complex64)  # x + iy, in heights of the cutout
        self._phases = random.uniform(0, 2 * np.pi, 6)

    def draw(self, index: int) -> Array:
        """The cutout in one frame, as RGBA."""
        angles = 2 * np.pi * index / _FRAMES_PER_TURN * np.array([1, 1.7, 1.3, 0.8, 2.3, 2.9]) + self._phases
        across, down, turn, zoom = np.sin(angles[:4]).tolist()
        at = (self._offsets - complex(0.16 * across, 0.06 * down)) * complex(
            np.exp(0.12j * turn + 0.05 * zoom)
        )
        at += 0.014 * (np.sin(7 * at.imag + float(angles[4])) + 1j * np.sin(6 * at.real + float(angles[5])))
        at = at * float(self._size) + self._middle
        return cv2.remap(self._layer, at.real.astype(np.float32), at.imag.astype(np.float32), cv2.INTER_CUBIC)


def sample_clip(width: int, height: int, frames: int, seed: int = 0) -> tuple[Video, Array]:
    """A clip and its uint8 masks. Seeds 0, 1 and 2 give a cup, a cat and both, and so on in turn.

    A lone object has the id 255, and a pair 1 and 2.
    """
    random = np.random.default_rng(seed)
    puppets = [_Puppet(placement, width, height, random) for placement in _SCENES[seed % len(_SCENES)]]
    background = ImageOps.fit(Image.fromarray(data.rocket()), (width, height), Image.Resampling.LANCZOS)
    masks = np.zeros((frames, height, width), np.uint8)
    planes = []
    for index, mask in enumerate(masks):
        picture = np.array(background, np.float32)
        for number, puppet in enumerate(puppets, 1):
            layer = puppet.draw(index)
            picture += (layer[..., :3] - picture) * (layer[..., 3:] / np.float32(255))
            mask[layer[..., 3] >= 128] = number if len(puppets) > 1 else 255
        picture += _SENSOR_NOISE * random.standard_normal((height, width, 1), np.float32)
        planes.append(rgb_to_planes(np.clip(np.rint(picture), 0, 255).astype(np.uint8), Colour()))
    y, u, v = map(np.stack, zip(*planes, strict=True))
    return Video(y, u, v), masks
