"""Carry objects from one frame to the next.

Labelled pixels of the first frame and of the latest ones drift along with the optical flow. Each
pixel of a new frame takes the vote of those that are nearest to it in colour and place together.
The first frame's pixels are never forgotten, which pulls back errors that would otherwise pile up.
"""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

from vopcodec.base.arrays import Array
from vopcodec.segmentation.cleaning import without_specks
from vopcodec.segmentation.filters import blurred, flow, grown, lab, lengths, resized, shape_within, warped

_WORKING_PIXELS = 480 * 360
_REACH = 12  # pixels beyond where the flow puts an object
_RECENT_FRAMES = 2
_VOTERS = 7
_PLACE_WEIGHT = 0.6  # CIELAB units for each pixel of distance
_FIRST_PLACE_WEIGHT = 0.3  # less, since these pixels have drifted for longer
_LIGHTNESS_WEIGHT = 0.6
_CONTEXT_SIGMA, _CONTEXT_WEIGHT = 2.5, 0.7
_FIRST_SHARE, _FLOW_SHARE = 0.5, 0.25  # of the vote; the rest is the recent frames'
_FLOW_TOLERANCE = 1.0  # pixels by which flow there and back may miss
_SMOOTHING = 1.0
_SMALLEST_PART = 12


class _Voters(NamedTuple):
    places: Array  # x and y
    looks: Array
    labels: Array

    def moved(self, steps: Array) -> "_Voters":
        height, width = steps.shape[:2]
        columns, rows = np.clip(np.rint(self.places), 0, (width - 1, height - 1)).astype(int).T
        return self._replace(places=self.places + steps[rows, columns])

    def vote(self, places: Array, looks: Array, place_weight: float, label_count: int) -> Array:
        """For each pixel, the share of each label among its nearest voters."""
        tree = KDTree(np.hstack([self.places * place_weight, self.looks]), balanced_tree=False)
        voters = list(range(1, min(_VOTERS, tree.n) + 1))
        _, nearest = tree.query(np.hstack([places * place_weight, looks]), voters, eps=1.0)
        chosen = self.labels[nearest]
        return np.stack([(chosen == label).mean(axis=1) for label in range(label_count)], axis=-1)


def _looks(rgb: Array) -> Array:
    """Each pixel's colour, and that of its surroundings."""
    colours = lab(rgb) * np.array([_LIGHTNESS_WEIGHT, 1, 1], np.float32)
    return np.dstack([colours, _CONTEXT_WEIGHT * blurred(colours, _CONTEXT_SIGMA)])


class Tracker:
    def __init__(self, rgb: Array, first: Array, ids: list[int]) -> None:
        self.first, mask = first, first * np.isin(first, ids)
        self._full_shape = mask.shape
        self._shape = shape_within(mask.shape, _WORKING_PIXELS)
        self._ids = np.union1d(np.zeros(1, mask.dtype), mask)
        self._grid = np.dstack([*np.indices(self._shape, np.float32)[::-1]])
        self._shares = [resized((mask == value).astype(np.float32), self._shape) for value in self._ids]
        rgb = resized(rgb, self._shape)
        self._grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
        self._first = self._enrol(_looks(rgb), np.argmax(self._shares, axis=0))
        self._recent = [self._first]

    def _enrol(self, looks: Array, labels: Array) -> _Voters:
        near = grown(labels > 0, 2 * _REACH)
        near[::4, ::4] = True  # the objects may get anywhere
        return _Voters(self._grid[near], looks[near], labels[near])

    def _votes(self, looks: Array, where: Array) -> Array:
        pixels, count = (self._grid[where], looks[where]), len(self._ids)
        recent = _Voters(*map(np.concatenate, zip(*self._recent, strict=True)))
        first_votes = self._first.vote(*pixels, _FIRST_PLACE_WEIGHT, count)
        recent_votes = recent.vote(*pixels, _PLACE_WEIGHT, count)
        return (_FIRST_SHARE * first_votes + (1 - _FIRST_SHARE - _FLOW_SHARE) * recent_votes) / (
            1 - _FLOW_SHARE
        )

    def follow(self, rgb: Array) -> Array:
        """The mask of the next frame."""
        rgb = resized(rgb, self._shape)
        grey, looks = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), _looks(rgb)
        forward, backward = flow(self._grey, grey), flow(grey, self._grey)
        self._first, *self._recent = (voters.moved(forward) for voters in (self._first, *self._recent))
        shares = np.dstack([warped(share, backward) for share in self._shares])
        open_pixels = grown(shares[..., 0] < 0.5, _REACH)
        if open_pixels.any():
            miss = lengths(backward + warped(forward, backward))[open_pixels]
            trust = (_FLOW_SHARE * np.exp(-((miss / _FLOW_TOLERANCE) ** 2)))[:, None]
            shares[open_pixels] = trust * shares[open_pixels] + (1 - trust) * self._votes(looks, open_pixels)
        smooth = [blurred(share, _SMOOTHING) for share in np.moveaxis(shares, -1, 0)]
        labels = _winners(smooth, self._shape)
        self._grey, self._shares = grey, [(labels == k).astype(np.float32) for k in range(len(self._ids))]
        self._recent = [*self._recent, self._enrol(looks, labels)][-_RECENT_FRAMES:]
        return self._ids[labels if self._shape == self._full_shape else _winners(smooth, self._full_shape)]


def _winners(shares: list[Array], shape: tuple[int, ...]) -> Array:
    labels = np.argmax([resized(share, shape) for share in shares], axis=0)
    cleaned = np.zeros_like(labels)
    for label in range(1, len(shares)):
        cleaned[without_specks(labels == label, _SMALLEST_PART * labels.size / shares[0].size)] = label
    return cleaned
