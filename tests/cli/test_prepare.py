import gc
import importlib
import pkgutil

import pytest
from typer.testing import CliRunner

import vopcodec
from vopcodec.cli.main import app
from vopcodec.compiler import cache
from vopcodec.compiler.decorators import _Entry

WITH_KERNELS = ("base", "classic", "coding", "intra", "modern", "stream")


def all_entries():
    for package in (importlib.import_module(f"vopcodec.{name}") for name in WITH_KERNELS):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    entries = (thing for thing in gc.get_objects() if issubclass(type(thing), _Entry))
    return [entry for entry in entries if entry.__module__.startswith("vopcodec.")]


def test_it_compiles_every_kernel(monkeypatch):
    monkeypatch.setattr(cache, "on_compile", cache.on_compile)
    entries = all_entries()
    for entry in entries:  # other tests have used some
        monkeypatch.setattr(entry, "_run", entry._first_run)
        monkeypatch.setattr(entry, "dispatcher", None)
    result = CliRunner().invoke(app, ["prepare", "--jobs", "1"], catch_exceptions=False)
    assert str(cache.writable_folder()) in result.output
    assert len(entries) > 50
    missed = [f"{entry.__module__}.{entry.__name__}" for entry in entries if entry.dispatcher is None]
    assert not missed, f"give prepare a use of {missed}"


def test_it_refuses_where_nothing_can_be_kept(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "file" / "home"))
    with pytest.raises(vopcodec.VopError, match="NUMBA_CACHE_DIR"):
        CliRunner().invoke(app, ["prepare"], catch_exceptions=False)
