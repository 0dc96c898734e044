"""The names that `bench --codecs` takes, with their options: `modern:preset=slow:disable=warps`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from vopcodec.base.errors import VopError
from vopcodec.base.options import Several, Switch, check_choice, flag, options_of
from vopcodec.base.paddings import BUILT_IN_TOOLS, boundary_tools
from vopcodec.base.settings import Settings
from vopcodec.studies.backgrounds import FILLS
from vopcodec.studies.curves import parse_list, parse_steps
from vopcodec.studies.peer_registry import USERS_PEERS, Peer
from vopcodec.studies.peers import PEERS, version_of

DEFAULT_CODECS = (*(f"classic-{tool}" for tool in BUILT_IN_TOOLS), "modern", "x264", "x265", "x265-b", "vp9")
_SWITCH_WORDS = {"": True, "1": True, "true": True, "on": True, "0": False, "false": False, "off": False}
# Options that leave no curve to draw, or another object to measure.
_BARRED = ("qp", "bitrate", "lossless", "max_error", "object")


class Codec(NamedTuple):
    """All that decides a curve, in a form that can be sent to a worker."""

    name: str
    description: str
    steps: tuple[float, ...]
    options: dict[str, Any]  # our settings, or the peer's
    peer: str | None = None  # None for our own
    fill: str | None = None  # None: whichever serves the peer best


def _own_codecs() -> dict[str, dict[str, str]]:
    """The settings behind each name. Users' paddings are among them."""
    return {
        "classic": {"profile": "classic"},
        **{f"classic-{tool}": {"profile": "classic", "boundary": tool} for tool in boundary_tools()},
        "modern": {"profile": "modern"},
        **{f"modern-{preset}": {"profile": "modern", "preset": preset} for preset in ("fast", "slow")},
    }


def built_in_names() -> list[str]:
    return [*_own_codecs(), *PEERS]


def all_peers() -> Mapping[str, Peer]:
    return PEERS | USERS_PEERS


def split_names(listed: str, flag_name: str) -> list[str]:
    """A comma before KEY=VALUE starts no codec, so options may be parted by commas too."""
    return parse_list(re.sub(r",\s*(?=[\w-]+=)", ":", listed), flag_name)


def _own_settings(pairs: Sequence[tuple[str, str]]) -> dict[str, Any]:
    declared, texts = options_of(Settings), dict[str, Any]()
    for key, value in pairs:
        name = key.replace("-", "_")
        if name.startswith("no_") and name[3:] in declared and not value:
            name, value = name[3:], "false"
        if name in _BARRED:
            raise VopError(f"a curve cannot have {flag(name)}; q=2/4/8 or --qps sets its points")
        if name in declared:
            is_repeatable = isinstance(declared[name][0].values, Several)
            texts[name] = [*texts.get(name, ()), value] if is_repeatable else value
        elif "intra_coder" in texts:  # which has options of its own
            texts["intra_coder"] += f"{',' if ':' in texts['intra_coder'] else ':'}{key}={value}"
        else:
            check_choice("codecs option", key, [flag(each)[2:] for each in declared if each not in _BARRED])
    settings = {}
    for name, text in texts.items():
        values = declared[name][0].values
        if isinstance(values, Switch):
            check_choice(name, text.lower() or "true", list(filter(None, _SWITCH_WORDS)))
        settings[name] = _SWITCH_WORDS[text.lower()] if isinstance(values, Switch) else values.parse(text)
    return settings


def _numbers(text: str) -> tuple[float, ...]:
    if not re.fullmatch(r"-?\d+(\.\d+)?(/-?\d+(\.\d+)?)*", text):
        raise VopError(f"q is {text!r}; it must be numbers with / between them, such as q=22/27/32/37")
    return tuple(sorted({float(part) if "." in part else int(part) for part in text.split("/")}))


def _parse(name: str, qps: tuple[int, ...]) -> Codec:
    base, *parts = name.split(":")
    pairs = [(key.strip(), value.strip()) for key, _, value in (part.partition("=") for part in parts)]
    steps = dict(pairs).get("q")
    pairs = [pair for pair in pairs if pair[0] != "q"]
    changed = f"; then {', '.join(parts)}" if parts else ""
    if base in _own_codecs():
        usual = _own_codecs()[base]
        settings: dict[str, Any] = usual | _own_settings(pairs)
        Settings(**settings)
        flags = " ".join(f"--{key} {value}" for key, value in usual.items())
        points = qps if steps is None else parse_steps(steps.split("/"), "qps")
        return Codec(name, f"vopcodec encode {flags}, one group of frames{changed}", points, settings)
    peer, options = all_peers()[base], dict(pairs)
    if (fill := options.pop("fill", None)) is not None:
        check_choice("codecs fill", fill, list(FILLS))
    about = f"{peer.description}, one key frame ({version_of(base)})" if base in PEERS else peer.description
    return Codec(name, about + changed, _numbers(steps) if steps else peer.steps or qps, options, base, fill)


def parse_codec(name: str, qps: tuple[int, ...], recorded_names: Sequence[str] = ()) -> Codec:
    base = name.partition(":")[0]
    if base in recorded_names:
        raise VopError(f"{base} is a recorded curve, which takes no options; name it alone")
    check_choice("codecs", base, [*built_in_names(), *USERS_PEERS, *recorded_names])
    try:
        return _parse(name, qps)
    except VopError as error:
        raise VopError(f"in {name}: {error}") from error
