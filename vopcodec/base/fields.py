"""Bit fields of headers, in plain Python. Kernels use `coding.bits`."""

from vopcodec.base.errors import DamagedStreamError


class FieldWriter:
    def __init__(self) -> None:
        self.value = self.length = 0

    def put(self, value: int, length: int) -> None:
        """Negative values are written in two's complement."""
        self.value = self.value << length | (value & ((1 << length) - 1))
        self.length += length

    def to_bytes(self) -> bytes:
        return (self.value << -self.length % 8).to_bytes((self.length + 7) // 8)


class FieldReader:
    def __init__(self, data: bytes, position: int = 0) -> None:
        self.data, self.position = data, position

    def get(self, length: int) -> int:
        start, self.position = self.position, self.position + length
        if self.position > 8 * len(self.data):
            raise DamagedStreamError("a header is cut short")
        window = int.from_bytes(self.data[start >> 3 : (self.position + 7) >> 3])
        return (window >> -self.position % 8) & ((1 << length) - 1)

    def flag(self) -> bool:
        return self.get(1) == 1

    def signed(self, length: int) -> int:
        value = self.get(length)
        return value - (value >> (length - 1) << length)
