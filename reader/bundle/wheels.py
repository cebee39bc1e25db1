"""Fetching the wheels that a package needs on another system.

pip fetches wheels for any platform, but judges a requirement such as ``colorama; sys_platform ==
"win32"`` by the computer on which it runs. So the requirements are followed here, under the
target's markers, and pip is asked for each wheel without its dependencies.
"""

import os
import subprocess
import sys
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from email.parser import BytesParser
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from reader.bundle.target import BundleError, Target
from reader.core.progress import Progress

_MOST_ROUNDS = 30


@dataclass(frozen=True)
class WheelFile:
    """A wheel file, and what its metadata say."""

    path: Path
    name: str
    version: str
    requires: tuple[Requirement, ...]

    @classmethod
    def read(cls, path: Path) -> "WheelFile":
        """Read a wheel's metadata."""
        with zipfile.ZipFile(path) as archive:
            names = (name for name in archive.namelist() if name.count("/") == 1)
            entry = next(name for name in names if name.endswith(".dist-info/METADATA"))
            fields = BytesParser().parsebytes(archive.read(entry))
        requires = tuple(map(Requirement, fields.get_all("Requires-Dist", [])))
        return cls(path, canonicalize_name(fields["Name"]), fields["Version"], requires)


def wheels_for(
    root: WheelFile, target: Target, scratch: Path, progress: Progress
) -> list[WheelFile]:
    """Fetch pip and all that ``root`` needs on the target, in the versions installed here.

    A package that is not installed here, or whose version does not suit the target, is taken in
    the latest version that does.
    """
    chosen: dict[str, WheelFile] = {}
    for number in range(_MOST_ROUNDS):
        wanted = _needs(root, chosen, target) | {"pip": SpecifierSet()}
        unmet = {
            name: versions
            for name, versions in wanted.items()
            if name not in chosen or not versions.contains(chosen[name].version, prereleases=True)
        }
        progress("Packages", len(wanted) - len(unmet), len(wanted))
        if not unmet:
            return [chosen[name] for name in sorted(wanted)]
        folder = scratch / str(number)
        _fetch(unmet, target, folder)
        chosen |= {wheel.name: wheel for wheel in map(WheelFile.read, folder.glob("*.whl"))}
    raise BundleError(
        f"No versions of {', '.join(unmet)} are compatible with one another for {target}. Make "
        f"the bundle in an environment of Python {target.python}."
    )


def run_pip(*arguments: str | Path) -> str | None:
    """Run this environment's pip, with the user's settings. Returns its complaint, if it fails."""
    done = subprocess.run(
        [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-input", *arguments],
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode == 0:
        return None
    if "No module named pip" in done.stderr:
        raise BundleError("This environment has no pip. Add it with `python -m ensurepip`.")
    return (done.stderr.strip().splitlines() or ["pip failed."])[-1]


def _needs(
    root: WheelFile, chosen: Mapping[str, WheelFile], target: Target
) -> dict[str, SpecifierSet]:
    """The versions that are allowed of each package that can be reached from ``root`` so far."""
    wanted: dict[str, SpecifierSet] = {}
    pending, seen = [(root, "")], set()
    while pending:
        wheel, extra = pending.pop()
        for need in _applying(wheel.requires, target.markers | {"extra": extra}):
            name = canonicalize_name(need.name)
            wanted[name] = wanted.get(name, SpecifierSet()) & need.specifier
            for part in ("", *need.extras):
                if name in chosen and (name, part) not in seen:
                    seen.add((name, part))
                    pending.append((chosen[name], part))
    return wanted


def _applying(requires: Iterable[Requirement], markers: dict[str, str]) -> list[Requirement]:
    return [need for need in requires if need.marker is None or need.marker.evaluate(markers)]


def _fetch(wanted: Mapping[str, SpecifierSet], target: Target, folder: Path) -> None:
    preferred = {name: _as_installed(name, versions) for name, versions in wanted.items()}
    if _download(list(preferred.values()), target, folder) is None:
        return
    for name, versions in wanted.items():
        for requirement in dict.fromkeys([preferred[name], f"{name}{versions}"]):
            if (complaint := _download([requirement], target, folder)) is None:
                break
        else:
            raise BundleError(
                f"No wheel of {name}{versions} was found for {target}. Check the network and "
                f"pip's settings, or choose another --python. pip said: {complaint}"
            )


def _as_installed(name: str, versions: SpecifierSet) -> str:
    # An environment's own pip is often too old for a later Python.
    for here in metadata.distributions(name=name) if name != "pip" else ():
        if versions.contains(here.version, prereleases=True):
            return f"{name}=={here.version}"
    return f"{name}{versions}"


def _download(requirements: Sequence[str], target: Target, folder: Path) -> str | None:
    return run_pip(
        "download",
        "--no-deps",
        "--only-binary=:all:",
        "--implementation=cp",
        f"--python-version={target.python}",
        *(f"--platform={platform}" for platform in target.platforms),
        f"--dest={folder}",
        *requirements,
    )
