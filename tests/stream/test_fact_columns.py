import json
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.facts import checked_facts
from vopcodec.base.limits import MAX_ID
from vopcodec.stream.vop.fact_columns import pack_facts, unpack_facts

KINDS = [
    st.integers(-(2**62), 2**62),
    st.integers(-300, 300),
    st.floats(width=32),
    st.floats(),
    st.sampled_from([0, 1, 1.0, -0.0, True, None, "\0\ud800é", [1, [2.0]], {"b": 1, "a": {}}, 10**30]),
]


def deflated(data):
    return zlib.compress(data, wbits=-15)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(KINDS).flatmap(lambda kind: st.lists(kind, min_size=8, max_size=20)))
def test_values_come_back_with_their_types_and_keys_in_order(values):
    tables = [{0: {"z": k}, 7: {"z": value, "a": 1}, MAX_ID: {}} for k, value in enumerate(values)] + [{}]
    assert json.dumps(unpack_facts(pack_facts(tables), len(tables))) == json.dumps(tables)


def test_a_models_scores_take_under_three_bytes_each():
    scores = np.random.default_rng(0).uniform(0.98, 1, (64, 9)).astype(np.float32).tolist()
    tables = [
        {0: {"frame": 4 * k}} | {n + 1: {"score": s} for n, s in enumerate(row)}
        for k, row in enumerate(scores)
    ]
    assert len(pack_facts(tables)) < 3 * 64 * 9


@pytest.mark.parametrize(
    "text",
    [
        b"{",
        b"[[1,[],[[1],[2]]]]\0",
        b"[[1,[],[[-1],[0]]]]\0",
        b"[[1,[3],[[1],[0],[0]]]]\0",
        b'[[1,["a"],[[1],[0]]]]\0',
        b"[[9,[],[1,1]]]\0ab",
        b"[[100000000000,[],[1,1]]]\0",
        b"[]\0spare",
        b"[" * 5000,
        b'[[1,["a"],[[1],[0],[' + b"[" * 99 + b"]" * 99 + b"]]]]\0",
    ],
    ids=lambda text: text[:26].decode().strip("\0").replace("\0", " "),
)
def test_nonsense_is_damage(text):
    with pytest.raises(DamagedStreamError):
        unpack_facts(deflated(text), 2)


def test_too_many_facts_are_neither_written_nor_read(monkeypatch):
    tables = [{0: {"a": " " * 2000}}]
    packed = pack_facts(tables)
    monkeypatch.setattr("vopcodec.stream.vop.fact_columns.MAX_FACT_BYTES", 1000)
    with pytest.raises(VopError, match="exceed"):
        pack_facts(tables)
    with pytest.raises(DamagedStreamError):
        unpack_facts(packed, 1)


def test_numpy_values_and_tuples_become_plain():
    facts = {np.str_("a"): (np.float32(0.5), np.arange(2), np.bool_(True)), "b": np.float64(2)}
    assert repr(checked_facts(facts, "metadata")) == repr({"a": [0.5, [0, 1], True], "b": 2.0})


@pytest.mark.parametrize(
    ("facts", "cause"),
    [([1], "must be a dict"), ({1: 2}, "key 1"), ({"a": {"b": b""}}, r"\['a'\]\['b'\].*bytes")],
)
def test_what_json_cannot_hold_is_refused(facts, cause):
    with pytest.raises(VopError, match=f"metadata.*{cause}"):
        checked_facts(facts, "metadata")


def test_facts_that_hold_themselves_are_refused():
    facts = {}
    facts["again"] = facts
    with pytest.raises(VopError, match="holds itself"):
        checked_facts(facts, "metadata")
