"""Seeded clips of moving shapes, for training the mask coder's prior.

Real masks differ most in how they were made, so each clip draws a style: how rough its outlines are,
how much of that lasts from frame to frame, and how they were turned into pixels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
import skimage.data
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

# Public-domain or CC0 pictures that come with scikit-image.
PHOTOS = ("astronaut", "camera", "coffee", "chelsea", "rocket", "horse")


def between(rng, low, high):
    """A number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def ripple(rng, count, length):
    """Smooth cyclic noise of unit size."""
    noise = gaussian_filter1d(rng.normal(size=count), length, mode="wrap")
    return noise * np.sqrt(2 * np.sqrt(np.pi) * length)


def drift(rng, frames, speed):
    """A path from zero whose speed changes slowly, with some shake."""
    steps = ripple(rng, frames + 20, 4)[:frames] + rng.uniform(0, 0.5) * rng.normal(size=frames)
    return speed * (np.cumsum(steps) - steps.sum() / 2)


@dataclass
class Style:
    speed: float  # pixels a frame
    bending: float
    detail: float  # size of the bumps that last
    wobble: float  # size of those drawn anew in each frame
    wobble_length: float
    wobble_memory: float
    corner_spacing: float  # above 1, outlines are redrawn as polygons
    scale: float  # of the drawing, to the mask
    averaged: bool
    blur: float
    grain: float
    brush: int  # width of the disc that fills narrow gaps
    zoom: tuple[float, float]  # of the finished mask, by repeating pixels

    @classmethod
    def draw(cls, rng):
        return cls(
            speed=between(rng, 0.4, 12) if rng.random() < 0.9 else between(rng, 0.01, 0.4),
            bending=between(rng, 0.0002, 0.003),
            detail=between(rng, 0.04, 0.8),
            wobble=between(rng, 0.03, 0.8) if rng.random() < 0.9 else 0,
            wobble_length=between(rng, 1.5, 12),
            wobble_memory=rng.choice([0, 0, 0.5, 0.8]),
            corner_spacing=between(rng, 3, 14) if rng.random() < 0.35 else 1,
            scale=rng.choice([1, 1.25, 1.67, 2.25, 3, 4], p=[0.2, 0.08, 0.22, 0.2, 0.15, 0.15]),
            averaged=rng.random() < 0.6,
            blur=between(rng, 0.5, 1.5) if rng.random() < 0.25 else 0,
            grain=between(rng, 0.03, 0.2) if rng.random() < 0.2 else 0,
            brush=rng.choice([0, 3, 5, 9], p=[0.7, 0.1, 0.1, 0.1]),
            zoom=rng.choice(
                [(1, 1), (1, 2), (2, 2), (1.15, 1.15), (1.5, 1.5), (4, 4)],
                p=[0.91, 0.02, 0.02, 0.02, 0.02, 0.01],
            ),
        )


def closed_curve(rng, length, width):
    """An uneven oval from 0 to `length` on the real axis, as complex points about a pixel apart."""
    knots = int(rng.integers(5, 9 + length // 12))
    angles = (np.arange(knots) + rng.uniform(-0.35, 0.35, knots)) * 2 * np.pi / knots
    radii = 1 + between(rng, 0.03, 0.25) * rng.normal(size=knots)
    points = length / 2 * (1 + np.cos(angles) * (1 + (radii - 1) * width / length))
    points = points + 0.5j * width * np.sin(angles) * radii * (1 + rng.uniform(-0.4, 0.4) * np.cos(angles))
    points = np.append(points, points[0])
    along = np.append(0, np.cumsum(abs(np.diff(points))))
    places = np.linspace(0, along[-1], max(8, int(along[-1])), endpoint=False)
    if rng.random() < 0.25:
        return np.interp(places, along, points)
    return CubicSpline(along, points, bc_type="periodic")(places)


class Part:
    """A body or limb that swings about its joint and carries further parts."""

    def __init__(self, rng, style, frames, length, depth=0):
        width = length * (between(rng, 0.3, 0.9) if depth == 0 else between(rng, 0.08, 0.6))
        curve = closed_curve(rng, length, max(width, 1.5))
        tangents = np.roll(curve, -1) - np.roll(curve, 1)
        self.normals = 1j * tangents / np.maximum(abs(tangents), 1e-9)
        count = len(curve)
        bumps = sum(ripple(rng, count, size) * (size / 4) ** rng.uniform(0.6, 1.3) for size in (1.2, 3, 8))
        self.curve = curve + self.normals * style.detail * bumps * np.exp(0.6 * ripple(rng, count, 15))
        upright = rng.integers(4) * np.pi / 2 + rng.normal() * rng.choice([0.1, 0.8])
        self.angles = upright + drift(rng, frames, style.speed * between(rng, 0.05, 0.7) / max(length, 20))
        self.stretch = np.exp(drift(rng, frames, between(rng, 0.001, 0.012)))
        self.wobble = np.zeros(count)
        bends = [ripple(rng, count, size) * size for size in (6, 15, 40) for _ in range(2)]
        amounts = [drift(rng, frames, style.bending * style.speed) for _ in bends]
        self.bends = np.transpose(amounts) @ np.array(bends)
        limbs = (rng.integers(0, 6), rng.integers(0, 3), 0)[depth] if length > 20 else 0
        self.limbs = [
            (
                0.8 * rng.choice(curve) + 0.1 * length,
                Part(rng, style, frames, length * rng.uniform(0.25, 0.8), depth + 1),
            )
            for _ in range(limbs)
        ]

    def polygons(self, rng, style, frame, joint, turn):
        turn = turn * np.exp(1j * self.angles[frame]) * self.stretch[frame]
        count = len(self.curve)
        fresh = ripple(rng, count, style.wobble_length) + 0.8 * ripple(rng, count, 4 * style.wobble_length)
        fresh *= np.exp(0.5 * ripple(rng, count, 12))
        self.wobble = style.wobble_memory * self.wobble + fresh
        points = self.curve + self.normals * (style.wobble * self.wobble + self.bends[frame])
        if style.corner_spacing > 1 and count > 5 * style.corner_spacing:
            corners = np.cumsum(style.corner_spacing * rng.uniform(0.4, 1.6, count)).astype(int)
            points = points[corners[corners < count]]
        yield joint + turn * points
        for place, limb in self.limbs:
            yield from limb.polygons(rng, style, frame, joint + turn * place, turn)


def smooth_noise(rng, shape, length):
    noise = cv2.GaussianBlur(rng.standard_normal(shape, np.float32), (0, 0), length)
    return noise / noise.std()


def to_pixels(rng, style, polygons, size):
    """The union of polygons as a boolean mask."""
    width, height = size
    drawing = np.zeros((round(height * style.scale), round(width * style.scale)), np.uint8)
    places = 0 if style.corner_spacing > 1 else 4
    for points in polygons:
        corners = np.stack([points.real, points.imag], 1) * style.scale * 2**places
        cv2.fillPoly(
            drawing, [np.rint(corners).astype(np.int32)], 255, cv2.LINE_AA if places else cv2.LINE_8, places
        )
    if style.brush:
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (style.brush, style.brush))
        drawing = cv2.morphologyEx(drawing, cv2.MORPH_CLOSE, disc)
    cover = cv2.resize(drawing, size, interpolation=cv2.INTER_AREA if style.averaged else cv2.INTER_NEAREST)
    cover = cover.astype(np.float32) / 255
    if style.blur:
        cover = cv2.GaussianBlur(cover, (0, 0), style.blur)
    if style.grain:
        cover += style.grain * smooth_noise(rng, cover.shape, 0.8) * (cover > 0.02) * (cover < 0.98)
    return cover >= 0.5


def figures(rng, frames, size) -> Iterator[np.ndarray]:
    """Jointed figures that pass each other, the frame's edges and, at times, things in front of them."""
    style = Style.draw(rng)
    count = rng.choice([1, 1, 1, 1, 2, 2, 3, 6, 12])
    lengths = [rng.uniform(0.3, 0.9) * min(size) / count**0.6 for _ in range(count)]
    ids = list(range(1, count + 1)) if rng.random() < 0.4 else [1] * count
    for _ in range(rng.choice([0, 0, 1, 3])):
        lengths.append(between(rng, 4, 60))
        ids.append(0)
    bodies = [Part(rng, style, frames, length) for length in lengths]
    paths = [
        complex(*rng.uniform(0.25, 0.75, 2) * size)
        + drift(rng, frames, style.speed)
        + 0.5j * drift(rng, frames, style.speed)
        for _ in bodies
    ]
    still = rng.random(len(bodies)) < rng.choice([0, 0.5], p=[0.85, 0.15])
    masks = [None] * len(bodies)
    for frame in range(frames):
        labels = np.zeros(size[::-1], np.uint8)
        for index, (body, path) in enumerate(zip(bodies, paths, strict=True)):
            if frame == 0 or not still[index]:
                masks[index] = to_pixels(rng, style, body.polygons(rng, style, frame, path[frame], 1), size)
            labels[masks[index]] = ids[index]
        yield cv2.resize(labels, None, fx=style.zoom[0], fy=style.zoom[1], interpolation=cv2.INTER_NEAREST)


def sprites(rng, frames, size) -> Iterator[np.ndarray]:
    """Boxes, discs and lines that move by whole pixels, as in screen recordings and box labels."""
    count = rng.integers(2, 9)
    places, sizes = rng.integers(0, size, (count, 2)), rng.integers(3, 70, (count, 2))
    speeds, kinds = rng.integers(-6, 7, (count, 2)), rng.integers(3, size=count)
    growth = rng.choice([0, 0, 1])
    for _ in range(frames):
        labels = np.zeros(size[::-1], np.uint8)
        places += speeds
        sizes = abs(sizes + growth * rng.integers(-2, 3, sizes.shape))
        for label, (place, extent, kind) in enumerate(
            zip(places.tolist(), sizes.tolist(), kinds, strict=True), 1
        ):
            corner = np.add(place, extent).tolist()
            if kind == 0:
                cv2.rectangle(labels, place, corner, label, cv2.FILLED)
            elif kind == 1:
                cv2.circle(labels, place, extent[0] // 2, label, cv2.FILLED)
            else:
                cv2.line(labels, place, corner, label, 1 + label % 3)
        yield labels


def thresholded_photo(rng, frames, size) -> Iterator[np.ndarray]:
    """The bright or dark parts of a photograph, which moves and bends under a noisy camera."""
    photo = getattr(skimage.data, rng.choice(PHOTOS))().astype(np.float32)
    photo = photo.mean(2) if photo.ndim == 3 else photo
    zoom = between(rng, 0.7, 2.5)
    photo = cv2.GaussianBlur(photo / photo.max(), (0, 0), between(rng, 1, 3.5) / zoom**0.5)
    level = rng.uniform(*np.quantile(photo, [0.15, 0.85])) * 0.8 + 0.2 * photo.mean()
    speed, noise, sign = between(rng, 0.2, 4), between(rng, 0.0005, 0.015), rng.choice([-1, 1])
    xs, ys = np.meshgrid(*(np.arange(side) - side / 2 for side in size))
    centres = (
        complex(*rng.uniform(0.3, 0.7, 2) * photo.shape[::-1])
        + drift(rng, frames, speed)
        + 1j * drift(rng, frames, speed)
    )
    turns = np.exp(
        1j * (rng.integers(4) * np.pi / 2 + drift(rng, frames, 0.004 * speed)) + drift(rng, frames, 0.003)
    )
    bend = smooth_noise(rng, xs.shape, 20) + 1j * smooth_noise(rng, xs.shape, 20)
    for centre, turn, amount in zip(centres, turns, drift(rng, frames, 0.15 * speed), strict=True):
        places = (centre + turn * (xs + 1j * ys + amount * bend) / zoom).astype(np.complex64)
        seen = cv2.remap(
            photo, places.real.copy(), places.imag.copy(), cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
        )
        yield (sign * (seen + noise * smooth_noise(rng, xs.shape, 1.5) - level) > 0).astype(np.uint8)


def clip(seed):
    """The label maps of one clip, as (frames, rows, columns)."""
    rng = np.random.default_rng(seed)
    frames = int(between(rng, 4, 40))
    maker = rng.choice([figures, thresholded_photo, sprites], p=[0.82, 0.14, 0.04])
    side = int(between(rng, 120, 400)) if maker is figures else 128
    return np.stack(list(maker(rng, frames, (side * 5 // 4, side))))
