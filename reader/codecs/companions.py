"""Finding the file in a folder that belongs to an image: its mask, or a ready-made version."""

import unicodedata
from collections import defaultdict
from functools import lru_cache
from pathlib import Path, PurePath

from reader.core.errors import ReaderError, did_you_mean
from reader.images.image import Image

_JPEG_SUFFIXES = {".jpg", ".jpeg"}
_IMAGE_SUFFIXES = {".dcm", ".dicom", ".ima", ".png", ".tif", ".tiff", *_JPEG_SUFFIXES}

Key = tuple[str, ...]


def resolve(base: Path, typed: str) -> Path:
    """A path as typed in a protocol, with either kind of slash."""
    path = base / Path(typed).expanduser() if typed.startswith("~/") else base / typed
    return path if path.exists() else base / typed.replace("\\", "/")


def companion_of(image_path: Path, folder: Path, *, role: str) -> Path:
    """The file whose path inside ``folder`` is the longest ending of the image's path.

    Letter case and an image file's extension do not count. Sub-folders do, so that one patient's
    IM0001 is never taken for another's.
    """
    if not folder.is_dir():
        raise ReaderError(f"{folder} is not a folder. It should hold a {role} for each image.")
    changed = folder.stat().st_mtime_ns
    found = _matches(image_path, _listing(folder, changed))
    if len(found) != 1 or not found[0].exists():
        _listing.cache_clear()  # A change inside a sub-folder does not show in the folder's time.
        found = _matches(image_path, _listing(folder, changed))
    if not found:
        names = [path.name for paths in _listing(folder, changed).values() for path in paths]
        raise ReaderError(
            f"{folder} has no {role} for {image_path}.{did_you_mean(image_path.name, names)} "
            "Give it the image's name, and the image's sub-folders if it is in any."
        )
    if len(found) > 1:
        raise ReaderError(
            f"{found[0]} and {found[1]} could both be the {role} for {image_path}. Remove one."
        )
    if image_path.exists() and found[0].samefile(image_path):
        raise ReaderError(f"{folder} holds the originals. Name the folder that has each {role}.")
    return found[0]


def path_of(image: Image, *, role: str) -> Path:
    """The file that an image came from."""
    if image.path is None:
        raise ReaderError(f"A {role} is matched by file name, but this image came from no file.")
    return image.path


def check_same_size(image: Image, other: Image) -> None:
    """Refuse a companion that does not lie on the image pixel for pixel."""
    if (other.rows, other.columns) != (image.rows, image.columns):
        raise ReaderError(
            f"{other.path} is {other.columns} × {other.rows} pixels, but its image is "
            f"{image.columns} × {image.rows}. Save it at the image's size."
        )


def _matches(image_path: Path, listing: dict[Key, list[Path]]) -> list[Path]:
    key = _key(image_path.absolute())
    found = next((listing[key[i:]] for i in range(len(key)) if key[i:] in listing), [])
    same_name = [path for path in found if path.name == image_path.name]
    # A JPEG beside a file of the same name is its preview.
    return same_name or [p for p in found if p.suffix.casefold() not in _JPEG_SUFFIXES] or found


@lru_cache(maxsize=128)
def _listing(folder: Path, changed: int) -> dict[Key, list[Path]]:
    listing = defaultdict(list)
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            listing[_key(path.relative_to(folder))].append(path)
    return dict(listing)


def _key(path: PurePath) -> Key:
    name = path.stem if path.suffix.casefold() in _IMAGE_SUFFIXES else path.name
    return tuple(unicodedata.normalize("NFC", part).casefold() for part in (*path.parts[:-1], name))
