"""How samples lie in an uncompressed frame, and their reduction to 8-bit 4:2:0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import halve_chroma
from vopcodec.base.errors import VopError

# The luma columns and rows that share one chroma sample.
SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "440": (1, 2), "411": (4, 1)}
DEPTHS = (9, 10, 12, 14, 16)


@dataclass(frozen=True)
class Layout:
    chroma: str | None = "420"  # a key of SUBSAMPLING, or None for grey
    depth: int = 8
    order: str = "yuv"  # the planes' order; in brackets, the order of interleaved samples

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.depth == 8 else "<u2")

    @property
    def is_rgb(self) -> bool:
        return "r" in self.order

    def shape(self, component: str, width: int, height: int) -> tuple[int, int]:
        across, down = SUBSAMPLING[self.chroma] if self.chroma and component in "uv" else (1, 1)
        return -(-height // down), -(-width // across)

    def frame_bytes(self, width: int, height: int) -> int:
        shapes = [self.shape(name, width, height) for name in set(self.order) if name.isalpha()]
        return sum(rows * columns for rows, columns in shapes) * self.dtype.itemsize

    def split(self, data: Array, width: int, height: int) -> dict[str, Array]:
        """One frame's bytes as planes, by the letter of their component."""
        samples = data.view(self.dtype)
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

    def losses(self) -> list[str]:
        """What 8-bit 4:2:0 cannot keep of this layout."""
        lost = [f"{self.depth} bits a sample are reduced to 8"] if self.depth > 8 else []
        if self.chroma not in (None, "420") and not self.is_rgb:
            lost.append(f"{':'.join(self.chroma or '')} chroma is reduced to 4:2:0")
        return lost


def _all_layouts() -> dict[str, Layout]:
    planar = {f"yuv{chroma}p": (chroma, "yuv") for chroma in SUBSAMPLING}
    planar |= {f"yuva{chroma}p": (chroma, "yuva") for chroma in ("420", "422", "444")}
    layouts = {}
    for name, (chroma, order) in [*planar.items(), ("gray", (None, "y"))]:
        layouts[name] = Layout(chroma, 8, order)
        layouts |= {f"{name}{depth}le": Layout(chroma, depth, order) for depth in DEPTHS}
    return layouts | {
        "yv12": Layout(order="yvu"),
        "nv12": Layout(order="y[uv]"),
        "nv21": Layout(order="y[vu]"),
        "p010le": Layout(depth=16, order="y[uv]"),  # the ten bits are the high ones
        "yuyv422": Layout("422", order="[yuyv]"),
        "uyvy422": Layout("422", order="[uyvy]"),
        "rgb24": Layout("444", order="[rgb]"),
        "bgr24": Layout("444", order="[bgr]"),
        "rgba": Layout("444", order="[rgba]"),
        "bgra": Layout("444", order="[bgra]"),
    }


LAYOUTS = _all_layouts()
_ALIASES = {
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
            f"--pix-fmt is {pix_fmt!r}; it must be yuv420p, yuv422p, yuv444p or gray (add 10le, 12le or "
            "16le for more bits), yv12, nv12, nv21, p010le, yuyv422, uyvy422, rgb24, bgr24, rgba or bgra"
        )
    return layout


def to_eight_bits(plane: Array, depth: int, full_range: bool = True) -> Array:
    """Full-range samples scale so that white stays white; limited-range ones shift, so that 64 becomes 16."""
    if depth == 8:
        return plane
    divisor = (2**depth - 1) / 255 if full_range else 2 ** (depth - 8)
    return np.minimum(plane / np.float32(divisor) + 0.5, 255).astype(np.uint8)


def to_420(planes: Sequence[Array], layout: Layout, full_range: bool) -> list[Array]:
    """Y, or Y, U and V, as contiguous 8-bit 4:2:0 planes."""
    y, *chroma = (to_eight_bits(plane, layout.depth, full_range) for plane in planes)
    if layout.chroma not in (None, "420"):
        across, down = SUBSAMPLING[layout.chroma or ""]
        rows, columns = y.shape
        chroma = [halve_chroma(plane.repeat(down, 0).repeat(across, 1)[:rows, :columns]) for plane in chroma]
    return [np.ascontiguousarray(plane) for plane in (y, *chroma)]
