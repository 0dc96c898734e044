"""A growing string of bits that Python and kernels take turns to add to."""

from vopcodec.coding.bits import POSITION, RECENT, Bits, bit_writer, overran


class BitSink:
    def __init__(self) -> None:
        self._whole = bytearray()
        self._tail = self._tail_length = 0  # the bits after the last whole byte
        self._bits = bit_writer(0)
        self._capacity = 0
        self._lent = False

    @property
    def position(self) -> int:
        """How many bits of the last byte are used."""
        self._collect()
        return self._tail_length

    def put(self, value: int, length: int) -> None:
        self._collect()
        count, self._tail_length = divmod(self._tail_length + length, 8)
        joined = self._tail << length | value
        self._whole += (joined >> self._tail_length).to_bytes(count)
        self._tail = joined & ((1 << self._tail_length) - 1)

    def with_room(self, capacity_bytes: int) -> Bits:
        """A writer for a kernel, good until the sink is next used."""
        self._collect()
        if capacity_bytes > self._capacity:
            self._bits, self._capacity = bit_writer(capacity_bytes), capacity_bytes
        self._bits.state[POSITION], self._bits.state[RECENT] = self._tail_length, self._tail
        self._lent = True
        return self._bits

    def to_bytes(self) -> bytes:
        """All the bits, with the last byte filled up with zeros."""
        self.put(0, -self.position % 8)
        return bytes(self._whole)

    def _collect(self) -> None:
        if self._lent:
            assert not overran(self._bits), "a kernel wrote more than it was given room for"
            position, recent = self._bits.state.tolist()
            count, self._tail_length = divmod(position, 8)
            self._whole += self._bits.data[:count].data
            self._tail, self._lent = recent & ((1 << self._tail_length) - 1), False
