"""One declaration gives an option its keyword, its flag and its check."""

import inspect
from contextlib import suppress

import numpy as np
import pytest
import typer

import vopcodec
from tests.clips import moving_masks, moving_video
from vopcodec.base.options import flag, options_of
from vopcodec.base.settings import Settings
from vopcodec.cli.main import app

VIDEO, MASKS = moving_video(2, 32, 32), moving_masks(2, 32, 32, blur=3)
JUNK = [None, -5, 2.5, 10**400, float("nan"), "", "x", b"x", [], [None], [[1], 2], {"a": 1}, np.eye(2), print]


def keywords(function):
    return {
        name: each
        for name, each in inspect.signature(function).parameters.items()
        if each.kind is each.KEYWORD_ONLY
    }


def test_every_setting_is_a_keyword_and_a_flag():
    flags = {name for each in typer.main.get_command(app).commands["encode"].params for name in each.opts}
    assert keywords(vopcodec.encode).keys() - {"facts"} == keywords(vopcodec.Writer).keys()
    for name, (option, default) in options_of(Settings).items():
        assert keywords(vopcodec.encode)[name].default == default
        assert (flag(name) in flags) == (option.help is not None)


def test_data_may_be_given_by_name_and_none_is_the_default():
    nothing = dict.fromkeys(keywords(vopcodec.encode))
    assert vopcodec.encode(masks=MASKS, video=VIDEO, **nothing) == vopcodec.encode(VIDEO, MASKS)


def test_numbers_may_be_names():
    video = vopcodec.Video(VIDEO.y, names=[10, np.int64(12)])
    assert vopcodec.decode(vopcodec.encode(video))[0].names == ["10", "12"]


@pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
@pytest.mark.parametrize("name", ["encode", "Writer", "decode", "open", "info", "edit"])
def test_a_senseless_argument_is_never_a_python_error(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function, stream = getattr(vopcodec, name), {"stream": vopcodec.encode(VIDEO, MASKS)}
    others = {"encode": {"video": VIDEO, "masks": MASKS}, "Writer": {"path": "a.vop"}}
    sound = {**others, "edit": {"streams": [stream["stream"]]}}.get(name, stream)
    raw = []
    for keyword, parameter in inspect.signature(function).parameters.items():
        # A switch takes anything as true, and would then run a whole other coder.
        is_switch = name in ("encode", "Writer") and parameter.default is False
        for value in [np.eye(2)] if is_switch else JUNK:
            try:
                with suppress(vopcodec.VopError):
                    function(**{**sound, keyword: value})
            except Exception as error:
                raw.append(f"{keyword}={value!r:.20}: {error!r}")
    assert raw == []
