"""Tables of facts as bytes. Like values are put together, and numbers cut into planes, so that they deflate.

A row is the facts of one id in one table. Rows with the same keys form a kind, in order of id and then of
table. Inflated, the bytes are a JSON list of the kinds, a zero byte, and the planes. A kind is
[rows, keys, columns]; its columns are the ids, the tables' indices, and one for each key. A column is the
list of its values, or a number that says how its planes hold them, the lowest byte first:
0 for float32, and 1 to 8 for the zigzag differences of whole numbers in that many bytes.
"""

import io
import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Facts
from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.facts import plain
from vopcodec.base.limits import MAX_FACT_BYTES, MAX_ID

_FLOAT32 = 0
_WIDEST = 8
_SHORTEST_IN_PLANES = 8
_SHORTEST_OWN_BLOCK = 128  # a plane this long pays for a Huffman table of its own
_MOST_VALUES = MAX_FACT_BYTES // 16  # a value takes far more memory than its one byte in a plane


def _planes(numbers: Array, width: int) -> list[bytes]:
    return [plane.tobytes() for plane in numbers.view(np.uint8).reshape(len(numbers), -1).T[:width]]


def _pack_column(values: Sequence[Any], planes: list[bytes]) -> Any:
    types = set(map(type, values)) if len(values) >= _SHORTEST_IN_PLANES else set()
    if types == {int} and max(map(abs, values)) < 2**61:
        steps: Array = np.diff(np.array(values, np.int64), prepend=0)
        zigzag = (steps << 1 ^ steps >> 63).astype("<u8")
        width = max(1, -(-int(zigzag.max()).bit_length() // 8))
        planes += _planes(zigzag, width)
        return width
    if types == {float}:
        with np.errstate(over="ignore"):
            narrow = np.array(values, "<f4")
        if narrow.tolist() == list(values):
            planes += _planes(narrow, narrow.itemsize)
            return _FLOAT32
    return values


def pack_facts(tables: Sequence[Mapping[int, Facts]]) -> bytes:
    rows: dict[tuple[str, ...], list[tuple[Any, ...]]] = {}
    for id, index in sorted((int(id), index) for index, table in enumerate(tables) for id in table):
        facts = tables[index][id]
        rows.setdefault(tuple(facts), []).append((id, index, *facts.values()))
    planes: list[bytes] = []
    kinds = [
        [len(own), keys, [_pack_column(column, planes) for column in zip(*own, strict=True)]]
        for keys, own in rows.items()
    ]
    pieces = [json.dumps(kinds, separators=(",", ":")).encode() + b"\0", *planes]
    values = sum(len(own) * len(own[0]) for own in rows.values())
    if sum(map(len, pieces)) > MAX_FACT_BYTES or values > _MOST_VALUES:
        raise VopError(
            f"the facts exceed {MAX_FACT_BYTES >> 20} MiB or {_MOST_VALUES:,} values; "
            "leave some out, or use a shorter --gop if they belong to frames"
        )
    deflater, packed = zlib.compressobj(9, wbits=-zlib.MAX_WBITS), []
    for piece in pieces:
        if len(piece) >= _SHORTEST_OWN_BLOCK:
            packed.append(deflater.flush(zlib.Z_BLOCK))
        packed.append(deflater.compress(piece))
    return b"".join([*packed, deflater.flush()])


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError


def _unpack_column(column: Any, rows: int, planes: io.BytesIO) -> list[Any]:
    if isinstance(column, list):
        _require(len(column) == rows)
        return [plain(value, "") for value in column]
    _require(type(column) is int and _FLOAT32 <= column <= _WIDEST)
    width = column or 4
    numbers = np.zeros((rows, _WIDEST if column else width), np.uint8)
    numbers[:, :width] = np.frombuffer(planes.read(rows * width), np.uint8).reshape(width, rows).T
    if column == _FLOAT32:
        return list(numbers.view("<f4").ravel().tolist())
    zigzag = numbers.view("<i8").ravel()
    return list((zigzag >> 1 ^ -(zigzag & 1)).cumsum().tolist())


def _unpack(data: bytes, count: int) -> list[dict[int, dict[str, Any]]]:
    inflater = zlib.decompressobj(wbits=-zlib.MAX_WBITS)
    text, _, rest = inflater.decompress(data, MAX_FACT_BYTES + 1).partition(b"\0")
    _require(inflater.eof and not inflater.unused_data)
    planes, values = io.BytesIO(rest), 0
    tables: list[dict[int, dict[str, Any]]] = [{} for _ in range(count)]
    for rows, keys, columns in json.loads(text):
        values += rows * len(columns) if type(rows) is int and rows > 0 else _MOST_VALUES + 1
        _require(values <= _MOST_VALUES and all(isinstance(key, str) for key in keys))
        for id, index, *row in zip(
            *(_unpack_column(column, rows, planes) for column in columns), strict=True
        ):
            _require(type(id) is type(index) is int and 0 <= id <= MAX_ID and 0 <= index < count)
            tables[index][id] = dict(zip(keys, row, strict=True))
    _require(not planes.read(1))
    return [dict(sorted(table.items())) for table in tables]


def unpack_facts(data: bytes, count: int) -> list[dict[int, dict[str, Any]]]:
    """`count` tables, each with its ids in rising order."""
    try:
        return _unpack(data, count)
    except (zlib.error, ValueError, TypeError, RecursionError, VopError) as error:
        raise DamagedStreamError("its facts cannot be read") from error
