"""Set up a virtual environment in .venv if need be, then run the demo or the tests in it.

python3 tools/run.py demo [-o DIR]
python3 tools/run.py test [pytest's arguments]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = Path(os.environ.get("VOPCODEC_VENV", ROOT / ".venv"))
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{wanted[:16]}"
    if stamp.exists():
        return
    print(f"Installing vopcodec and what it needs into {ENVIRONMENT}", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f"{ROOT}{extras}"]):
        sys.exit("pip could not install vopcodec; its message is above")
    stamp.touch()


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("vopcodec needs Python 3.11 or later")
    job, arguments = sys.argv[1:2], sys.argv[2:]
    if job == ["demo"]:
        install("")
        return subprocess.call([PYTHON, "-m", "vopcodec", "demo", *arguments])
    if job == ["test"]:
        install("[test]")
        pytest = [PYTHON, "-m", "pytest", "-q", "--numprocesses=2", "--dist=loadfile"]
        return subprocess.call([*pytest, *arguments], cwd=ROOT)
    sys.exit(__doc__)


if __name__ == "__main__":
    sys.exit(main())
