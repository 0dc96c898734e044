"""How samples lie in an uncompressed frame."""

from dataclasses import dataclass, replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.samples import SampleFormat

# The luma columns and rows that share one chroma sample.
SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "440": (1, 2), "411": (4, 1)}
DEPTHS = range(9, 17)
# Frames have no such chroma, so its samples are repeated to the nearest that they do have.
_WIDENED = {"440": "444", "411": "422"}
_FULL_LEVELS = np.clip(np.rint((np.arange(256) - 16) * 255 / 219), 0, 255).astype(np.uint8)


@dataclass(frozen=True)
class Layout:
    chroma: str | None = "420"  # a key of SUBSAMPLING, or None for grey
    depth: int = 8
    order: str = "yuv"  # the planes' order; in brackets, the order of interleaved samples
    spare_bits: int = 0  # below each sample

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.depth == 8 else "<u2")

    @property
    def is_rgb(self) -> bool:
        return "r" in self.order

    @property
    def sample_format(self) -> SampleFormat:
        if self.is_rgb:
            return SampleFormat("rgba" if "a" in self.order else "rgb", self.depth)
        return SampleFormat(_WIDENED.get(self.chroma, self.chroma) if self.chroma else "grey", self.depth)

    def shape(self, component: str, width: int, height: int) -> tuple[int, int]:
        across, down = SUBSAMPLING[self.chroma] if self.chroma and component in "uv" else (1, 1)
        return -(-height // down), -(-width // across)

    def frame_bytes(self, width: int, height: int) -> int:
        shapes = [self.shape(name, width, height) for name in set(self.order) if name.isalpha()]
        return sum(rows * columns for rows, columns in shapes) * self.dtype.itemsize

    def split(self, data: Array, width: int, height: int) -> dict[str, Array]:
        """One frame's bytes as planes, by the letter of their component."""
        samples = data.view(self.dtype) >> self.spare_bits if self.spare_bits else data.view(self.dtype)
        planar, _, interleaved = self.order.rstrip("]").partition("[")
        planes = {}
        for name in planar:
            rows, columns = self.shape(name, width, height)
            planes[name], samples = (
                samples[: rows * columns].reshape(rows, columns),
                samples[rows * columns :],
            )
        for name in set(interleaved):
            step = len(interleaved) // interleaved.count(name)
            planes[name] = samples[interleaved.index(name) :: step].reshape(self.shape(name, width, height))
        return planes

    def join(self, planes: dict[str, Array]) -> bytes:
        """One frame's bytes."""
        height, width = planes["g" if self.is_rgb else "y"].shape
        data = np.empty(self.frame_bytes(width, height), np.uint8)
        for name, place in replace(self, spare_bits=0).split(data, width, height).items():
            place[...] = planes[name] << self.spare_bits
        return data.tobytes()

    def frame_planes(self, planes: dict[str, Array]) -> list[Array]:
        """Y, or Y, U and V, as contiguous planes in `sample_format`."""
        y, *chroma = (planes[name] for name in "yuv" if name in planes)
        if self.chroma in _WIDENED:
            rows, columns = self.sample_format.shapes(*y.shape)[1]
            chroma = [
                plane.repeat(2, axis=0 if self.chroma == "440" else 1)[:rows, :columns] for plane in chroma
            ]
        return [np.ascontiguousarray(plane) for plane in (y, *chroma)]


def _all_layouts() -> dict[str, Layout]:
    planar = {f"yuv{chroma}p": (chroma, "yuv") for chroma in SUBSAMPLING}
    planar |= {f"yuva{chroma}p": (chroma, "yuva") for chroma in ("420", "422", "444")}
    planar |= {"gbrp": ("444", "gbr"), "gbrap": ("444", "gbra")}
    layouts = {}
    for name, (chroma, order) in [*planar.items(), ("gray", (None, "y"))]:
        layouts[name] = Layout(chroma, 8, order)
        layouts |= {f"{name}{depth}le": Layout(chroma, depth, order) for depth in DEPTHS}
    return layouts | {
        "yv12": Layout(order="yvu"),
        "nv12": Layout(order="y[uv]"),
        "nv21": Layout(order="y[vu]"),
        "p010le": Layout(depth=10, order="y[uv]", spare_bits=6),
        "p016le": Layout(depth=16, order="y[uv]"),
        "yuyv422": Layout("422", order="[yuyv]"),
        "uyvy422": Layout("422", order="[uyvy]"),
        "rgb24": Layout("444", order="[rgb]"),
        "bgr24": Layout("444", order="[bgr]"),
        "rgba": Layout("444", order="[rgba]"),
        "bgra": Layout("444", order="[bgra]"),
        "rgb48le": Layout("444", 16, "[rgb]"),
        "rgba64le": Layout("444", 16, "[rgba]"),
    }


LAYOUTS = _all_layouts()
PACKED_ALIASES = {"yuyv": "yuyv422", "yuy2": "yuyv422", "uyvy": "uyvy422", "p010": "p010le"}
_ALIASES = {
    **PACKED_ALIASES,
    "i420": "yuv420p",
    "420": "yuv420p",
    "422": "yuv422p",
    "444": "yuv444p",
    "400": "gray",
    "grey": "gray",
}


def find_layout(pix_fmt: str) -> Layout:
    """The layout that has this name in FFmpeg."""
    name = str(pix_fmt).lower().replace("yuvj", "yuv")
    layout = LAYOUTS.get(_ALIASES.get(name, name)) or LAYOUTS.get(f"{name}le")
    if layout is None:
        raise VopError(
            f"--pix-fmt is {pix_fmt!r}; it must be yuv420p, yuv422p, yuv444p, gray or gbrp (add 10le, "
            "12le or 16le for more bits), yv12, nv12, nv21, p010le, yuyv422, uyvy422, rgb24, bgr24, rgba, "
            "bgra, rgb48le or rgba64le"
        )
    return layout


def planar_pix_fmt(samples: SampleFormat) -> str:
    """FFmpeg's name for these planes, one after another."""
    name = {"grey": "gray", "rgb": "gbrp", "rgba": "gbrap"}.get(samples.layout, f"yuv{samples.layout}p")
    return name if samples.depth == 8 else f"{name}{samples.depth}le"


def expand_video_levels(plane: Array) -> Array:
    """16 to 235 as 0 to 255."""
    return _FULL_LEVELS[plane]
