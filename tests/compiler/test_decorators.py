import numpy as np
import pytest
from numba.core import config

from vopcodec.base.errors import DamagedStreamError
from vopcodec.compiler import vectors
from vopcodec.compiler.decorators import checked_entry, entry, inlined, outlined

TABLE = np.array([200, 100], np.uint8)


@inlined
def element(array, at):
    return array[at]


@outlined
def sum_of_two(array, first, second):
    return element(array, first) + vectors.total(vectors.load(array, second, 4))


def test_a_helper_called_from_python_runs_as_plain_python():
    @inlined
    def mean(more):
        return (element(TABLE, 0) + TABLE[1] + more[0]) >> 1

    assert entry(lambda more: mean(more))(TABLE) == mean(TABLE) == 250


def test_a_checked_entry_checks_all_that_it_calls_and_leaves_other_entries_alone(monkeypatch):
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    config.reload_config()

    def read(array, first, second):
        return sum_of_two(array, first, second)

    unchecked, checked = entry(read), checked_entry(DamagedStreamError, "it strays")(read)
    middle = np.arange(24, dtype=np.uint8)[8:16]
    try:
        assert unchecked(middle, 8, 0) == 16 + 38
        assert checked(middle, 7, 4) == 15 + 54
        for first, second in ((8, 0), (-9, 0), (0, 5), (0, -1)):
            with pytest.raises(DamagedStreamError, match="it strays"):
                checked(middle, first, second)
    finally:
        monkeypatch.undo()
        config.reload_config()
