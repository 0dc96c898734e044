"""Feed damaged streams and Y4M files to every parser, with bounds checks on.

python tools/fuzz.py [ROUNDS_PER_FILE] [FIRST_SEED]

A `.vop` is damaged inside its chunks and given new checksums, so that the damage reaches the
decoders. Anything but a result or a VopError is a failure, and so is a round that hangs.
"""

import faulthandler
import os
import random
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

import vopcodec
from vopcodec.stream.byte_source import ByteSource
from vopcodec.stream.vop import chunks
from vopcodec.stream.vop.index import pack_index, walk

STREAMS = Path(__file__).resolve().parents[1] / "tests" / "stored"
Y4M = b"YUV4MPEG2 W6 H4 F25:1 Ip A1:1 C420jpeg XCOLORRANGE=FULL\n" + 3 * (b"FRAME\n" + bytes(range(36)))
_MAX_BYTES = 1 << 22  # a damaged size may be legal, and merely slow
_HANG_SECONDS = 300  # with room for the first round to compile


def mutate(data: bytes, rng: random.Random) -> bytes:
    damaged = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 6))):
        at = rng.randrange(min(len(damaged), rng.choice((12, 60, len(damaged)))) + 1)
        length = rng.choice((1, 1, 4, 200))
        match rng.randrange(6):
            case 0:
                damaged[at : at + length] = rng.randbytes(length)
            case 1:
                damaged[at : at + length] = rng.choice((b"\0", b"\xff", b"\x7f")) * length
            case 2:
                del damaged[at : at + length]
            case 3:
                damaged[at:at] = rng.randbytes(length)
            case _ if at < len(damaged):
                damaged[at] ^= 1 << rng.randrange(8)
    return bytes(damaged)


def mutate_past_checksums(data: bytes, rng: random.Random) -> bytes:
    source = ByteSource(data)
    found = walk(source, len(chunks.SIGNATURE))
    victim = rng.choices(found, [chunk.size + 200 for chunk in found])[0]
    packed, listed = [chunks.SIGNATURE], []
    for chunk in found:
        payload = chunks.read_payload(source, chunk)
        if chunk.kind == chunks.INDEX and chunk is not victim:
            packed.append(pack_index(listed[1:]))
        else:
            packed.append(chunks.pack_chunk(chunk.kind, mutate(payload, rng) if chunk is victim else payload))
            listed.append(chunk._replace(size=len(packed[-1])))
    return b"".join(packed)


def fuzz_stream(path: Path, seed: int) -> bool:
    """One round. Gives whether the damaged stream still decoded."""
    rng, data = random.Random(f"{path.name} {seed}"), path.read_bytes()
    damaged = mutate_past_checksums(data, rng) if path.suffix == ".vop" and seed % 8 else mutate(data, rng)
    with suppress(vopcodec.VopError):
        vopcodec.decode(damaged, salvage=True, max_bytes=_MAX_BYTES)
        with suppress(vopcodec.VopError):
            assert sum(vopcodec.info(damaged)["bits"].values()) == 8 * len(damaged)
        vopcodec.decode(damaged, max_bytes=_MAX_BYTES)
        return True
    return False


def fuzz_y4m(path: Path, seed: int) -> bool:
    path.write_bytes(mutate(Y4M, random.Random(seed)))
    with suppress(vopcodec.VopError):
        return len(vopcodec.read_video(path)) > 0
    return False


def main(rounds: int = 3000, first_seed: int = 1000) -> None:
    warnings.simplefilter("ignore", vopcodec.VopWarning)
    with tempfile.TemporaryDirectory() as folder:
        for path in [
            *sorted(STREAMS.glob("*.vop")),
            *sorted(STREAMS.glob("*.m4v")),
            Path(folder, "clip.y4m"),
        ]:
            accepted = 0
            for seed in range(first_seed, first_seed + rounds):
                faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
                try:
                    accepted += (fuzz_y4m if path.suffix == ".y4m" else fuzz_stream)(path, seed)
                except Exception as error:
                    error.add_note(f"in {path.name}, with seed {seed}")
                    raise
            print(f"{path.name}: {rounds - accepted} refused, {accepted} read", flush=True)
    faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
