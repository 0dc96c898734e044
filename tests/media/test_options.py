from dataclasses import replace
from fractions import Fraction

import pytest

from vopcodec.base.errors import VopError
from vopcodec.media import ReadOptions, parse_frames


def test_text_and_python_forms_agree():
    text = ReadOptions(size="SIF", fps="30000/1001", frames="2:5", ignore_label=["255,7"])
    assert text == ReadOptions(
        size=[352, 240], fps=Fraction(30000, 1001), frames=slice(2, 5), ignore_label=(7, 255)
    )
    assert replace(text) == text


def test_frames():
    assert [parse_frames(form) for form in ("3", 3, ":3", "3:", (3, None))] == [(0, 3)] * 3 + [(3, None)] * 2


@pytest.mark.parametrize(
    "choice",
    [
        {"size": "352"},
        {"size": (0, 4)},
        {"size": (1.5, 4)},
        {"fps": "fast"},
        {"frames": "0"},
        {"frames": "5:5"},
        {"frames": "-2:"},
        {"frames": 2.5},
        {"frames": slice(0, 9, 2)},
        {"frame_step": 0},
        {"pix_fmt": "yuv"},
        {"mask_kind": "soft"},
        {"mask_threshold": 0},
        {"mask_threshold": 9, "grey_alpha": True},
        {"mask_kind": "labels", "grey_alpha": True},
        {"ignore_label": [-1]},
        {"fill_gaps": True},
    ],
    ids=str,
)
def test_refusals(choice):
    with pytest.raises(VopError):
        ReadOptions(**choice)
