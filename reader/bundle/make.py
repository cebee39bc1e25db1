"""Putting a bundle's folder together: wheels, their hashes, the installer and a note."""

import json
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from reader.bundle.own_wheel import own_wheel
from reader.bundle.target import OLDEST_GLIBC, BundleError, Target
from reader.bundle.wheels import WheelFile, wheels_for
from reader.core.change import recover
from reader.core.digests import file_digest
from reader.core.files import remove, transaction, write_atomically, writing_atomically
from reader.core.installation import DISTRIBUTION
from reader.core.progress import Progress, no_progress

_DESCRIPTION = "bundle.json"


@dataclass(frozen=True)
class Bundle:
    """A bundle's folder, what it is for, each package's version, and the command that installs."""

    path: Path
    target: str
    packages: dict[str, str]
    command: str


def make_bundle(
    system: str, *, out: str | Path, python: str | None = None, progress: Progress = no_progress
) -> Bundle:
    """Make a folder from which a workstation with no network installs this same version.

    The dependencies are fetched by pip, under its usual settings, in the versions that are
    installed here wherever those suit the workstation.

    Parameters
    ----------
    system
        The workstation's system, ``windows`` or ``linux``, on x86-64.
    out
        The folder to write: new, empty, or an earlier bundle, which is replaced.
    python
        The workstation's version of Python, such as ``3.12``; by default the one that is running.
    progress
        Called with the stage, the count of packages fetched and the count known to be needed.

    Returns
    -------
    Bundle
        The folder, the packages in it and the command that installs them.

    Raises
    ------
    ReaderError
        A package has no wheel for the workstation, or ``out`` holds something else or cannot be
        written. ``out`` is then unchanged.
    """
    target, out = Target.of(system, python), Path(out)
    recover(out)
    occupied = out.is_file() or any(path.name[0] != "." for path in out.glob("*"))
    if occupied and not (out / _DESCRIPTION).is_file():
        raise BundleError(f"{out} holds something other than a bundle. Choose another folder.")
    with tempfile.TemporaryDirectory(prefix="reader-") as scratch:
        ours = WheelFile.read(own_wheel(Path(scratch)))
        wheels = [ours, *wheels_for(ours, target, Path(scratch), progress)]
        _write(out, wheels, target)
    return Bundle(out, str(target), {w.name: w.version for w in wheels}, _command(target))


def _write(out: Path, wheels: list[WheelFile], target: Target) -> None:
    description = {
        "target": str(target),
        "python": target.python,
        "platform": target.markers["sys_platform"],
        "wheels": {wheel.path.name: file_digest(wheel.path) for wheel in wheels},
    }
    with transaction(out):
        for earlier in (out / "wheels").glob("*.whl"):
            remove(earlier)
        for wheel in wheels:
            copy = out / "wheels" / wheel.path.name
            with wheel.path.open("rb") as source, writing_atomically(copy) as file:
                shutil.copyfileobj(source, file)
        write_atomically(out / "install.py", Path(__file__).with_name("install.py").read_bytes())
        write_atomically(out / "README.txt", _note(wheels[0], target).encode())
        write_atomically(out / _DESCRIPTION, json.dumps(description, indent=1).encode())


def _command(target: Target) -> str:
    if target.system == "windows":
        return rf"py -{target.python} install.py C:\reader"
    return f"python{target.python} install.py /opt/reader"


def _note(ours: WheelFile, target: Target) -> str:
    system = f" It needs glibc 2.{OLDEST_GLIBC} or later." if target.system == "linux" else ""
    return (
        f"{DISTRIBUTION} {ours.version} for {target}.{system}\n\n"
        f"Install Python {target.python} on the workstation, then run this in the present folder:"
        f"\n\n    {_command(target)}\n\n"
        "It makes an environment there, or upgrades the one that is there, with no network.\n"
    )
