"""An object's bytes: for each VOP, one part for its vectors if it has any, and one for each plane."""

from typing import NamedTuple

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.varints import ByteReader, varints
from vopcodec.coding.range_coder import BYTE, finish, range_decoder, range_encoder
from vopcodec.modern.exact.distribution import Channel


class Lattice(NamedTuple):
    """All of a plane's samples are whole steps from `origin`, as when 12 bits are stored as 16."""

    step: int = 1
    origin: int = 0


class Part(NamedTuple):
    data: bytes
    lattice: Lattice = Lattice()

    def packed(self) -> bytes:
        if self.lattice.step == 1:
            return varints(2 * len(self.data)) + self.data
        return varints(2 * len(self.data) + 1, *self.lattice) + self.data


def damaged(what: str) -> DamagedStreamError:
    return DamagedStreamError(f"the stream is damaged: {what}")


def read_part(reader: ByteReader, peak: int) -> Part:
    size, has_lattice = divmod(reader.number(), 2)
    lattice = Lattice(reader.number(), reader.number()) if has_lattice else Lattice()
    if not lattice.origin < lattice.step <= peak:
        raise damaged("a plane's levels lie beyond its depth")
    return Part(reader.take(size), lattice)


def writer(most_bytes: int) -> Channel:
    return Channel(range_encoder(most_bytes), True)


def written(channel: Channel) -> bytes:
    """With the zeros that the range coder would drop, so that a reader knows where it must end."""
    return finish(channel.coder).ljust(int(channel.coder.state[BYTE]) + 1, b"\0")


def reader_of(part: Part) -> Channel:
    return Channel(range_decoder(part.data), False)


def check_end(channel: Channel, part: Part) -> None:
    if channel.coder.state[BYTE] + 1 != len(part.data):
        raise damaged("an object's samples do not end where their bytes do")
