"""Which of a folder's files are its frames."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from vopcodec.base.errors import VopError, notify
from vopcodec.media.naming import listing, natural_key, series_of

_STRAY_STEMS = ("folder", "thumbs", "thumbnail", "preview")
_STRAYS_SHARE = 1 / 4  # a second series with more than this share of the first's files is a rival
# A time as a program prints it. Two counters with a dot between would reach "1.10", which this is not.
_TIME = re.compile(r"[^0-9]*([0-9]+\.(?:0|[0-9]*[1-9]))[^0-9]*")


def files_in(folder: Path, suffixes: Iterable[str]) -> list[Path]:
    """The visible files with these extensions, in numeric order."""
    wanted = set(suffixes)
    found = (path for path in folder.iterdir() if path.suffix.lower() in wanted and path.name[0] != ".")
    return sorted((path for path in found if not path.is_dir()), key=lambda path: natural_key(path.stem))


def _main_series(folder: Path, files: list[Path]) -> list[Path]:
    counts = Counter(series_of(path.stem) for path in files)
    numbered = [(name, members) for name, members in counts.most_common() if "#" in name and members > 1]
    # Names such as hashes have digits too, and two may look alike by chance.
    odd = sum("#" in name and members == 1 for name, members in counts.items())
    if sum(members for _, members in numbered) <= odd:
        return [path for path in files if path.stem.lower() not in _STRAY_STEMS] or files
    (main, most), *others = numbered
    if sum(members for _, members in others) > _STRAYS_SHARE * most:
        firsts = {series_of(path.stem): path.name for path in reversed(files)}
        examples = listing([firsts[name] for name, _ in numbered])
        raise VopError(f"{folder} mixes series of files, such as {examples}; give each its own folder")
    return [path for path in files if series_of(path.stem) == main]


def frame_files(folder: Path, suffixes: Iterable[str]) -> list[Path]:
    """A folder's frames, without strays such as a preview beside a numbered series."""
    found = files_in(folder, suffixes)
    files = _main_series(folder, found)
    if strays := sorted(path.name for path in {*found} - {*files}):
        notify(f"{folder}: left out {listing(strays)}, not named like the other {len(files)} files")
    times = {path: Decimal(match[1]) for path in files if (match := _TIME.fullmatch(path.stem))}
    if len(set(times.values())) == len(files):
        return sorted(files, key=times.__getitem__)
    seen: dict[object, Path] = {}
    for path in files:
        first = seen.setdefault(tuple(natural_key(path.stem)), path)
        if first != path:
            raise VopError(
                f"{folder} holds both {' and '.join(sorted([first.name, path.name]))}; keep one file a frame"
            )
    return files
