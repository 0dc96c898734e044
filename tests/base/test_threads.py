import itertools

import pytest

from vopcodec.base.threads import read_ahead


@pytest.mark.parametrize("count", [0, 1, 9])
def test_reading_ahead_keeps_the_items_and_the_place_of_an_error(count):
    assert list(read_ahead(iter([1, None, 3]), count)) == [1, None, 3]
    items = read_ahead((6 // divisor for divisor in (3, 2, 0, 1)), count)
    assert [next(items), next(items)] == [2, 3]
    with pytest.raises(ZeroDivisionError):
        next(items)


def test_reading_ahead_is_bounded():
    numbers = itertools.count()
    items = read_ahead(numbers, 4)
    assert list(itertools.islice(items, 10)) == list(range(10))
    items.close()
    assert next(numbers) <= 14
