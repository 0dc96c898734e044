"""Whole numbers in as few bytes as they need: seven bits a byte, lowest first, top bit set if more follow."""

from vopcodec.base.errors import DamagedStreamError

MAX_VARINT_BYTES = 9


def varints(*numbers: int) -> bytes:
    data = bytearray()
    for number in numbers:
        while number > 0x7F:
            data.append(number & 0x7F | 0x80)
            number >>= 7
        data.append(number)
    return bytes(data)


def signed_varints(*numbers: int) -> bytes:
    """0, -1, 1, -2... stand as 0, 1, 2, 3..."""
    return varints(*(2 * number if number >= 0 else -2 * number - 1 for number in numbers))


def sized(data: bytes) -> bytes:
    return varints(len(data)) + data


class ByteReader:
    def __init__(self, data: bytes) -> None:
        self._data, self.position = data, 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self.position

    def take(self, count: int) -> bytes:
        if count > self.remaining:
            raise DamagedStreamError("a field runs past the end of its chunk")
        self.position += count
        return self._data[self.position - count : self.position]

    def number(self) -> int:
        number = 0
        for index in range(MAX_VARINT_BYTES):
            byte = self.take(1)[0]
            number |= (byte & 0x7F) << 7 * index
            if byte <= 0x7F:
                return number
        raise DamagedStreamError("a number is too long")

    def signed(self) -> int:
        number = self.number()
        return -(number + 1 >> 1) if number & 1 else number >> 1

    def sized(self) -> bytes:
        return self.take(self.number())

    def rest(self) -> bytes:
        return self.take(self.remaining)
