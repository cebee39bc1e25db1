"""Whether a worker on another computer would give the results that this computer gives."""

import hashlib
import os
import platform
import stat
from collections.abc import Collection, Iterable
from importlib import metadata
from pathlib import Path
from typing import TypedDict

import reader

_LIBRARIES = (
    "nibabel",
    "numba",
    "numpy",
    "pandas",
    "pillow",
    "pydantic",
    "pydicom",
    "PyWavelets",
    "scipy",
    "tifffile",
)
# An image file may be stored in any of these, whatever codec is under study. One release of
# imagecodecs is built with different versions of them by different packagers.
_CODEC_LIBRARIES = {
    "JPEG 2000": "jpeg2k",
    "HTJ2K": "htj2k",
    "JPEG": "jpeg8",
    "JPEG-LS": "jpegls",
    "JPEG XL": "jpegxl",
    "Zstandard": "zstd",
}
_PLUG_INS = "reader.codecs"
_ABSENT = "not installed"
_SOURCE = "source"
_FOLDER = -1


class Requirements(TypedDict):
    """What a worker must have. Plain data, so that another version of reader can read it."""

    codecs: list[str]
    versions: dict[str, str]
    sizes: dict[str, int]
    """The bytes of each file that it must see, or -1 for a folder."""
    working_folder: str
    marker: str | None
    """A new file in the folder that it must write to."""


def requirements(
    paths: Iterable[str | Path], codecs: Iterable[str], marker: Path | None
) -> Requirements:
    """What this process has. For a path that is yet to be made, its nearest folder counts."""
    names, sizes = sorted(set(codecs)), {}
    for path in map(Path, paths):
        for each in (path, *path.parents):
            if (size := _size(each)) is not None:
                sizes[str(each)] = size
                break
    return Requirements(
        codecs=names,
        versions=software_versions(names),
        sizes=sizes,
        working_folder=str(Path.cwd()),
        marker=str(marker) if marker else None,
    )


def faults(wanted: Requirements) -> list[str]:
    """How this process falls short, as sentences about "it"."""
    return _version_faults(wanted) + _path_faults(wanted)


def _version_faults(wanted: Requirements) -> list[str]:
    own = software_versions(wanted["codecs"])
    differing = {
        name: f"Its {name} is {own.get(name, _ABSENT)}, but this computer's is {version}."
        for name, version in wanted["versions"].items()
        if own.get(name) != version
    }
    if differing.pop(_SOURCE, None) and "reader" not in differing:
        differing[_SOURCE] = f"Its reader {reader.__version__} has other source code than this one."
    return list(differing.values())


def _path_faults(wanted: Requirements) -> list[str]:
    base, marker = Path(wanted["working_folder"]), wanted["marker"]
    named = [*wanted["sizes"], *filter(None, [marker])]
    if not os.access(base, os.X_OK) and not all(Path(name).is_absolute() for name in named):
        return [f"It cannot see {base}, the folder that relative paths start from."]
    sizes = {name: _size(Path(name)) for name in wanted["sizes"]}
    unseen = [base / name for name, size in sizes.items() if size is None]
    other = [base / n for n, size in sizes.items() if size not in (None, wanted["sizes"][n])]
    found = [
        f"{words} {paths[0]}{f' and {len(paths) - 1:,} more' if paths[1:] else ''}."
        for words, paths in (("It cannot see", unseen), ("It sees a different file at", other))
        if paths
    ]
    if marker and _size(Path(marker)) is None:
        found.append(f"It cannot see what this computer writes in {(base / marker).parent}.")
    elif marker and not os.access(Path(marker).parent, os.W_OK):
        found.append(f"It may not write in {(base / marker).parent}.")
    return found


def _size(path: Path) -> int | None:
    try:
        status = path.stat()
    except OSError:
        return None
    if stat.S_ISDIR(status.st_mode):
        return _FOLDER
    return status.st_size if os.access(path, os.R_OK) else None


def software_versions(codecs: Collection[str]) -> dict[str, str]:
    """The version of all that results depend on, with those of ``codecs`` that are plug-ins."""
    import imagecodecs

    found = {
        "reader": reader.__version__,
        _SOURCE: _source_digest(),
        "Python": ".".join(platform.python_version_tuple()[:2]),
        "imagecodecs": imagecodecs.__version__,
    }
    for title, name in _CODEC_LIBRARIES.items():
        try:
            found[f"{title} codec"] = getattr(imagecodecs, f"{name}_version")()
        except (ImportError, AttributeError):
            found[f"{title} codec"] = _ABSENT
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = _ABSENT
    for entry in metadata.entry_points(group=_PLUG_INS):
        if entry.name in codecs and entry.dist:
            found[f'codec "{entry.name}"'] = f"{entry.dist.name} {entry.dist.version}"
    return found


def _source_digest() -> str:
    """Two copies from between releases have one version number, but may give other results."""
    package, total = Path(reader.__file__).parent, hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=lambda path: path.parts):
        total.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()
