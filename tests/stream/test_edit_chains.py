"""Any chain of edits does to a stream what plain NumPy does to its decoded arrays."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vopcodec
from tests.clips import flattened, moving_layers, moving_video

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
WIDTH, HEIGHT, BLACK = 38, 27, 16


class Still(NamedTuple):
    """One frame as arrays: its background, and each object's mask and luma from the bottom up."""

    background: np.ndarray
    objects: dict
    is_exact: bool = True

    def drawn(self):
        luma, labels = self.background.copy(), np.zeros(self.background.shape, np.int64)
        for key, (mask, own) in self.objects.items():
            luma[mask], labels[mask] = own[mask], key
        return luma, labels


class Edited(NamedTuple):
    data: bytes
    stills: list
    is_whole: bool  # its picture stays when objects go

    @property
    def ids(self):
        return vopcodec.open(self.data).object_ids


@st.composite
def encoded(draw, width=WIDTH, height=HEIGHT):
    frames, seed = draw(st.integers(1, 7)), draw(st.integers(0, 99))
    ids = draw(st.sampled_from([[1], [1, 2, 3], [2, 5, 9], [3, 300, 70_000]]))
    layers = moving_layers(frames, width, height, seed, len(ids), blur=3)
    layers[draw(st.integers(0, frames - 1)), 0] &= draw(st.booleans())
    chosen = {
        "profile": draw(st.sampled_from(["classic", "modern"])),
        "gop": draw(st.sampled_from([1, 2, 3, 64])),
    }
    chosen |= draw(st.sampled_from([{}, {"background": 6}, {"picture": "whole"}, {"object_qp": {ids[0]: 2}}]))
    video = moving_video(frames, width, height, seed)
    if draw(st.booleans()):
        data = vopcodec.encode(video, layers, ids=ids, qp=4, **chosen)
    else:
        labels = flattened(layers, ids)
        layers = np.stack([labels == key for key in ids], 1)
        data = vopcodec.encode(video, labels, qp=4, **chosen)
    stills, is_whole = [], "picture" in chosen
    for luma, masks in zip(vopcodec.decode(data)[0].y, layers, strict=True):
        background = luma if is_whole else np.where(masks.any(0), BLACK, luma)
        stills.append(Still(background, {key: (mask, luma) for key, mask in zip(ids, masks, strict=True)}))
    return Edited(data, stills, is_whole)


def edit(streams, stills, is_whole, **chosen):
    with warnings.catch_warnings(record=True, action="always") as notes:
        data = vopcodec.edit([each.data for each in streams], **chosen)
    if any("re-encoded" in str(note.message) for note in notes):
        stills = [still._replace(is_exact=False) for still in stills]
    return Edited(data, stills, is_whole)


def choose(draw, clip):
    if not clip.ids:
        return clip
    named = draw(st.lists(st.sampled_from(clip.ids), min_size=1, unique=True))
    keeps = draw(st.booleans())
    stills = [
        still._replace(
            background=np.full_like(still.background, BLACK)
            if keeps and not clip.is_whole
            else still.background,
            objects={key: own for key, own in still.objects.items() if (key in named) == keeps},
        )
        for still in clip.stills
    ]
    return edit([clip], stills, clip.is_whole, **{"object" if keeps else "drop": named})


def trim(draw, clip):
    start = draw(st.integers(0, len(clip.stills) - 1))
    stop = draw(st.integers(start + 1, len(clip.stills)))
    return edit([clip], clip.stills[start:stop], clip.is_whole, frames=(start, stop))


def join(draw, clip):
    first, second = draw(st.permutations([clip, draw(encoded())]))
    return edit([first, second], first.stills + second.stills, first.is_whole and second.is_whole)


def shifted(array, across, down):
    room = np.zeros((4 * HEIGHT, 4 * WIDTH), array.dtype)
    room[HEIGHT + down :, WIDTH + across :][: array.shape[0], : array.shape[1]] = array
    return room[HEIGHT:, WIDTH:][:HEIGHT, :WIDTH]


def stack(draw, clip):
    if draw(st.booleans()):
        lower, upper = draw(encoded()), clip
    else:
        lower, upper = clip, draw(encoded(*draw(st.sampled_from([(WIDTH, HEIGHT), (21, 40)]))))
    move = draw(st.one_of(st.just((0, 0)), st.tuples(st.integers(-20, 20), st.integers(-20, 20))))
    highest = max([0, *lower.ids, *upper.ids])
    new_ids = {key: new for new, key in enumerate(sorted({*lower.ids} & {*upper.ids}), highest + 1)}
    stills, empty = [], Still(np.full((HEIGHT, WIDTH), BLACK, np.uint8), {})
    for frame in range(max(len(lower.stills), len(upper.stills))):
        below, above = ([*each.stills[frame:], empty][0] for each in (lower, upper))
        laid = {
            new_ids.get(key, key): (shifted(mask, *move), shifted(luma, *move))
            for key, (mask, luma) in above.objects.items()
            if key in upper.ids
        }
        kept = {key: own for key, own in below.objects.items() if key in lower.ids}
        stills.append(Still(below.background, kept | laid, below.is_exact and above.is_exact))
    return edit([lower, upper], stills, False, stack=True, move=move)


def assert_luma(found, expected, is_exact):
    if is_exact:
        np.testing.assert_array_equal(found, expected)
    elif found.size:
        assert np.abs(found.astype(int) - expected).max() < 32


def check(clip):
    video, labels = vopcodec.decode(clip.data)
    layers, ids = vopcodec.decode(clip.data, layers=True)[1], clip.ids
    assert len(video) == len(clip.stills)
    for frame, still in enumerate(clip.stills):
        luma, expected = still.drawn()
        np.testing.assert_array_equal(labels[frame], expected)
        assert_luma(video.y[frame], luma, still.is_exact)
        assert {key for key, (mask, _) in still.objects.items() if mask.any()} <= set(ids)
    for index, key in enumerate(ids):
        alone = vopcodec.decode(clip.data, object=key)[0].y
        for frame, still in enumerate(clip.stills):
            mask, luma = still.objects.get(key, (np.zeros((HEIGHT, WIDTH), bool), still.background))
            np.testing.assert_array_equal(layers[frame, index], mask)
            assert_luma(alone[frame], np.where(mask, luma, BLACK), still.is_exact)
    bits = vopcodec.info(clip.data)["bits"]
    assert sum(bits.values()) == 8 * len(clip.data) and min(bits.values()) >= 0


@settings(max_examples=60)
@given(st.data())
def test_chains_of_edits(data):
    clip = data.draw(encoded())
    check(clip)
    for step in data.draw(
        st.lists(st.sampled_from([choose, choose, trim, join, stack]), min_size=1, max_size=4)
    ):
        clip = step(data.draw, clip)
        check(clip)
