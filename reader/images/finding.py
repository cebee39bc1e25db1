"""From folders, patterns and DICOMDIR indexes to files, in one order on every system."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from pydicom import Dataset

from reader.core.errors import did_you_mean
from reader.core.limits import MAX_IMAGES
from reader.images.dicom_parsing import parse_header
from reader.images.image import ImageError, damage
from reader.images.read import open_file

_MAX_FILES = 5 * MAX_IMAGES

Unlistable = Callable[[Path, ImageError], None]
"""Told of a folder that cannot be listed. Unless it raises, the search goes on."""


def fold(name: str) -> str:
    """A name without what file systems disagree on: letter case and how accents are composed."""
    return unicodedata.normalize("NFC", name).casefold()


def find_files(paths: Sequence[str | Path], *, base: Path) -> list[Path]:
    """Each entry's files, sorted, in the order of the entries. A file reached twice comes once."""
    files: dict[object, Path] = {}
    for entry in paths:
        reached = []
        for file in files_of(str(entry), base):
            reached.append(file)
            if len(reached) > _MAX_FILES:
                raise ImageError(
                    f'"{entry}" holds more than {_MAX_FILES:,} files. '
                    "Name the folder that has only the study's images."
                )
        for file in sorted(reached, key=natural_order):
            files.setdefault(file_identity(file), file)
    return list(files.values())


def _refuse(folder: Path, error: ImageError) -> None:
    raise error from None


def files_of(entry: str, base: Path, unlistable: Unlistable = _refuse) -> Iterator[Path]:
    """An entry's files, in no set order and however many. One that has links may come twice."""
    # A protocol written on Windows may be prepared elsewhere.
    for typed in (entry, entry.replace("\\", "/")):
        typed = str(Path(typed).expanduser()) if typed.startswith(("~/", "~\\")) else typed
        matches = [base / typed] if os.path.lexists(base / typed) else _matching(base, Path(typed))
        if matches:
            break
    else:
        wanted = base / entry
        beside = [item.name for item in wanted.parent.iterdir()] if wanted.parent.is_dir() else []
        raise ImageError(
            f'No file or folder matches "{entry}" in {base.absolute()}.'
            f"{did_you_mean(wanted.name, beside)} Check the path."
        )
    visited: set[object] = set()
    for match in sorted(map(plain_path, matches), key=natural_order):
        if match.is_dir():
            for folder in _folders(match, visited, unlistable):
                yield from _children(folder, unlistable, folders=False)
        elif fold(match.name) == "dicomdir" and len(matches) == 1:
            yield from _indexed_files(match)
        else:
            yield match


def _matching(base: Path, pattern: Path) -> list[Path]:
    """Unlike ``glob``, this ignores letter case on every system, and ends where links loop."""
    matches = [base]
    for part in pattern.parts:
        folders, matches = [match for match in matches if match.is_dir()], []
        visited: set[object] = set()
        for folder in folders:
            if part == "**":
                matches += _folders(folder, visited)
            elif (folder / part).exists():
                matches.append(folder / part)
            else:
                matches += [
                    child
                    for child in _children(folder)
                    if fnmatchcase(fold(child.name), fold(part))
                    and child.name.startswith(".") == part.startswith(".")
                ]
    return matches


def plain_path(path: Path) -> Path:
    """Without ``..``, but keeping links' own names, which are the names that tables use."""
    plain = Path(os.path.normpath(path.absolute()))
    return plain if file_identity(plain) == file_identity(path) else path.resolve()


def _folders(top: Path, visited: set[object], unlistable: Unlistable = _refuse) -> Iterator[Path]:
    """A folder and all below it, each once however many links lead to it."""
    waiting = [top]
    while waiting:
        folder = waiting.pop()
        if (identity := file_identity(folder)) not in visited:
            visited.add(identity)
            yield folder
            below = _children(folder, unlistable, folders=True)
            waiting += sorted(below, key=natural_order, reverse=True)


def _children(
    folder: Path, unlistable: Unlistable = _refuse, *, folders: bool | None = None
) -> Iterator[Path]:
    """One at a time, as a folder may hold millions: all, only the folders, or only the rest."""
    try:
        with os.scandir(folder) as entries:
            for entry in entries:
                is_folder = Path(entry).is_dir() if entry.is_symlink() else entry.is_dir()
                if folders in (None, is_folder):
                    yield Path(entry)
    except OSError as error:
        remedy = "Check its permissions, or move it."
        unlistable(folder, ImageError(f"{folder} cannot be listed: {error.strerror}. {remedy}"))


def _indexed_files(index: Path) -> list[Path]:
    with open_file(index) as file:
        records = parse_header(file)[0].get("DirectoryRecordSequence") or []
        names = [record.get("ReferencedFileID") for record in records]
        if not any(names):
            raise damage("the index names no file")
        _check_links(records, file.seek(0, os.SEEK_END))
    parts = ([name] if isinstance(name, str) else list(name) for name in names if name)
    return [_whatever_the_case(index.parent, name) for name in parts]


def _check_links(records: Iterable[Dataset], size: int) -> None:
    links = ("OffsetOfTheNextDirectoryRecord", "OffsetOfReferencedLowerLevelDirectoryEntity")
    for record in records:
        if any((record.get(link) or 0) >= size for link in links):
            raise damage("the index is cut short")


def _whatever_the_case(folder: Path, parts: Iterable[str]) -> Path:
    """Indexes are in capitals; a mounted disc often shows its names in small letters."""
    for part in parts:
        if not (folder / part).exists() and folder.is_dir():
            part = next((p.name for p in folder.iterdir() if fold(p.name) == fold(part)), part)
        folder = folder / part
    return folder


def file_identity(path: Path) -> str:
    """Equal for all the paths that lead to one file."""
    # Not the inode: some network shares give every file the same one.
    return os.path.normcase(os.path.realpath(path))


def natural_order(path: Path) -> bytes:
    """A key that sorts part by part, with numbers by value, so that 2 comes before 10."""

    def piece(text: str, is_number: int) -> bytes:
        if is_number:
            digits = text.lstrip("0")
            return bytes([min(len(digits) + 1, 255)]) + digits.encode()
        return text.encode(errors="surrogatepass") + b"\1"

    parts = (enumerate(re.split("([0-9]+)", fold(part))) for part in path.parts)
    keys = (b"".join(piece(text, index % 2) for index, text in pieces) for pieces in parts)
    return b"\0".join([*keys, b"", path.as_posix().encode(errors="surrogatepass")])
