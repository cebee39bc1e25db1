"""Install reader-study from the wheels beside this file, with no network.

    python install.py FOLDER

FOLDER becomes an environment of its own. If it is one already, it is upgraded.
"""

# This file is copied into each bundle and runs before anything is installed. It imports only the
# standard library, and must get as far as its check of the version on any Python 3.

import hashlib
import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
PYTHON = "python.exe" if os.name == "nt" else "python"
# pip runs from its own wheel, because some systems' Python comes without it. It runs as a module,
# because on Windows it refuses to install pip when it is called as a script.
RUN_PIP = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); "
    "runpy.run_module('pip', run_name='__main__', alter_sys=True)"
)


def install(folder: Path) -> None:
    """Check the bundle and the folder, and only then change anything."""
    bundle = json.loads((HERE / "bundle.json").read_text(encoding="utf-8"))
    running = f"{sys.version_info[0]}.{sys.version_info[1]}"
    machine = sysconfig.get_platform()
    suits = sys.platform == bundle["platform"] and machine.endswith(("amd64", "x86_64"))
    if running != bundle["python"] or not suits:
        sys.exit(
            f"This bundle is for {bundle['target']}, and this is Python {running} on {machine}. "
            "Run it with that Python, or make another with `reader bundle`."
        )
    wheels = [_checked(HERE / "wheels" / name, sha256) for name, sha256 in bundle["wheels"].items()]
    python = _environment(folder, running)
    pip = next(wheel for wheel in wheels if wheel.name.startswith("pip-"))
    command = [str(python), "-I", "-c", RUN_PIP, str(pip)]
    command += ["--isolated", "--disable-pip-version-check", "--quiet"]
    print(f"Installing {len(wheels)} packages in {folder}. This takes a few minutes.", flush=True)
    if _old_release(folder):
        _run([*command, "uninstall", "--yes", "reader"])
    # pip would pass over a wheel of the installed version, even if it holds other code.
    options = ["--no-index", "--no-deps", "--force-reinstall", "--no-warn-script-location"]
    _run([*command, "install", *options, *map(str, wheels)])
    _run([*command, "check"])
    program = folder / PROGRAMS / "reader"
    print(f"Installed. The command is {program}. Try this workstation with: {program} doctor")


def _checked(wheel: Path, sha256: str) -> Path:
    if not wheel.is_file() or hashlib.sha256(wheel.read_bytes()).hexdigest() != sha256:
        sys.exit(f"{wheel} is missing or damaged. Nothing was installed. Copy the bundle again.")
    return wheel


def _environment(folder: Path, version: str) -> Path:
    python = folder / PROGRAMS / PYTHON
    if (folder / "pyvenv.cfg").is_file():
        ask = [str(python), "-I", "-c", "import sys; print(*sys.version_info[:2], sep='.')"]
        answer = subprocess.run(ask, stdout=subprocess.PIPE).stdout if python.exists() else b""
        if answer.decode().strip() != version:
            sys.exit(f"{folder} is not an environment of Python {version}. Name a new folder.")
    elif folder.is_file() or any(folder.glob("*")):
        sys.exit(f"{folder} holds something other than an environment. Name a new folder.")
    else:
        _run([sys.executable, "-m", "venv", "--without-pip", str(folder)])
    return python


def _old_release(folder: Path) -> bool:
    """Whether the environment has this package under its old name, which shares its files."""
    for path in folder.glob("[Ll]ib/**/site-packages/reader-[0-9]*.dist-info/METADATA"):
        if "Observer studies" not in path.read_text(encoding="utf-8"):
            sys.exit(f'{folder} holds an unrelated package named "reader". Name a new folder.')
        return True
    return False


def _run(command: "list[str]") -> None:
    if subprocess.run(command, stdin=subprocess.DEVNULL).returncode:
        sys.exit(
            "The installation did not finish; the reason is above. Close any running reader, "
            "check that this account may write to the folder, and run this again."
        )


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    install(Path(sys.argv[1]).absolute())
