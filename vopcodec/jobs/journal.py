"""What a folder's earlier runs finished, and from what, so that a run can resume."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vopcodec.base.outputs import explaining_write_errors

JOURNAL_NAME = ".vopcodec-journal"


def _file_digest(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return b"unreadable"


def fingerprint(paths: Iterable[Path]) -> str:
    """Of files and of the files in folders. Dates could miss a change, and would not survive a copy."""
    digest = hashlib.sha256()
    for path in paths:
        if path.is_dir() and os.access(path, os.R_OK):
            for file in sorted(path.iterdir()):
                if file.is_file() and file.name[0] != ".":
                    digest.update(os.fsencode(file.name) + _file_digest(file))
                elif file.name.isdigit():  # one object's masks
                    digest.update(os.fsencode(file.name) + fingerprint([file]).encode())
        else:
            digest.update(_file_digest(path))
    return digest.hexdigest()


class Journal:
    """A line of JSON for each finished job. Lines are only added, so an interruption harms at most one."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL_NAME
        self.entries: dict[str, dict[str, Any]] = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                entry = json.loads(line)
                self.entries[entry["name"]] = {key: entry[key] for key in ("recipe", "outputs", "result")}
            except (ValueError, KeyError, TypeError):
                continue  # cut short: that job runs again

    def add(self, name: str, recipe: str, outputs: str, result: Any) -> None:
        line = json.dumps({"name": name, "recipe": recipe, "outputs": outputs, "result": result})
        with explaining_write_errors(self._path), self._path.open("a") as file:
            file.write(f"\n{line}")
