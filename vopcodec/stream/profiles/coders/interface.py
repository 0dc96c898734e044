"""What a coder offers, and a base for those that wrap another."""

from collections.abc import Iterator
from typing import Protocol

from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Source, Vop, Wanted
from vopcodec.stream.profiles.interface import Coded, Task


class Coder(Protocol):
    """Like a `Profile`, for one part with a given shape and one payload."""

    def encoder(self, task: Task) -> ObjectEncoder: ...

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]: ...


class Relay:
    """An `ObjectEncoder` that passes all on to another. Subclasses change what goes by."""

    def __init__(self, inner: ObjectEncoder) -> None:
        self._inner = inner

    def add(self, source: Source | None) -> list[Vop | None]:
        return list(map(self._outgoing, self._inner.add(self._incoming(source))))

    def flush(self) -> list[Vop | None]:
        return list(map(self._outgoing, self._inner.flush()))

    def payloads(self) -> list[bytes]:
        return self._inner.payloads()

    def _incoming(self, source: Source | None) -> Source | None:
        return source

    def _outgoing(self, vop: Vop | None) -> Vop | None:
        return vop
