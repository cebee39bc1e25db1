"""What a version's folder holds, and which of it has a reference's name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os.path import commonpath
from pathlib import Path

from reader.codecs.companions import companion_of
from reader.codecs.ready_made import Version
from reader.core.errors import ReaderError
from reader.images.choosing import describe_series, wanted
from reader.images.finding import fold
from reader.images.nifti import NIFTI_SUFFIXES, volume_name
from reader.images.read import IMAGE_SUFFIXES
from reader.images.scan import ImageInfo, Scan, scan_images
from reader.images.series import Series
from reader.images.stacking import series_in
from reader.protocol.sections import ImageSet

_MOST_NAMED = 6
_Name = tuple[str, ...]


class VersionFolder:
    """One version's files, for one image set. They are listed when first needed."""

    def __init__(self, path: Path, version: Version, image_set: ImageSet) -> None:
        if not path.is_dir():
            raise ReaderError(f"{path} is not a folder. It should hold a version for each image.")
        self.path, self._version, self._set = path, version, image_set

    @cached_property
    def series(self) -> list[Series]:
        """The series that the version's keys choose."""
        found = series_in(self._scan(self.path).found, pictures_apart=self._set.case != "series")
        choice = self._version.series_description, self._version.series_number
        chosen = [each for each in found if wanted(each, *choice)]
        if not found:
            raise ReaderError(f"There are no images in {self.path}. Name the versions' folder.")
        if not chosen:
            raise ReaderError(
                f"No series in {self.path} fits the version's series_description and "
                f"series_number. Choose from:{listed(found)}"
            )
        return [each for each in chosen if self._set.case == "image" or not each.stray]

    def image_named_as(self, reference: ImageInfo) -> ImageInfo:
        """The same frame of the file that has a single image's name."""
        path = companion_of(reference.path, self.path, role="version")
        frames = self._scan(path).found
        if len(frames) > 1 and reference.frame is None:
            raise ReaderError(f"{path} has {len(frames)} frames, but its original has one.")
        for info in frames:
            if (info.frame or 1) == (reference.frame or 1):
                return info
        raise ReaderError(
            f"{path} does not hold the version of {reference.file_name}. Save it as an image "
            "with the original's frames."
        )

    def series_named_as(self, reference: Series) -> list[Series]:
        """Those whose folder, or else one of whose files, ends as the reference's does."""
        for place in (_place_of(reference), reference.info.path):
            name = _name_of(place.absolute())
            for start in range(len(name)):
                found = [s for s in self._by_name.get(name[start:], ()) if not same(s, reference)]
                if found:
                    stems = {_stem(path) for path in reference.files}
                    return [s for s in found if _stem(s.info.path) in stems] or found
        return []

    @cached_property
    def _by_name(self) -> dict[_Name, list[Series]]:
        names: dict[_Name, list[Series]] = defaultdict(list)
        top = self.path.resolve()
        for each in self.series:
            for path in dict.fromkeys((_place_of(each), *each.files)):
                # A link is named by where it lies, not by what it leads to.
                for parent in (self.path, top):
                    if path != parent and path.is_relative_to(parent):
                        names[_name_of(path.relative_to(parent))].append(each)
                        break
        return names

    def _scan(self, path: Path) -> Scan:
        most = self._set.model_copy(update={"case": "series"}).most_frames
        scan = scan_images([path.absolute()], base=self.path, include=self._set.include, most=most)
        for file in scan.damaged:
            raise ReaderError(f"{file.path} cannot be used: {file.reason}")
        return scan


def same(first: Series, second: Series) -> bool:
    """Whether two series begin with the very same frame of the same file."""
    return first.info.frame == second.info.frame and first.info.path.samefile(second.info.path)


def listed(series: Sequence[Series]) -> str:
    """Some series, one to a line, for a message."""
    lines = [f"{each.file_name}: {describe_series(each)}" for each in series[:_MOST_NAMED]]
    lines += [f"and {len(series) - _MOST_NAMED} more"] * (len(series) > _MOST_NAMED)
    return "".join(f"\n  {line}" for line in lines)


def in_order_of(reference: Series, version: Series) -> Series:
    """Pictures that are named after a series' files, in that series' order and at its positions."""
    by_stem = {_stem(info.path): info for info in version.frames}
    stems = [_stem(info.path) for info in reference.frames]
    if version.positions or len(version) < 2 or sorted(stems) != sorted(by_stem):
        return version
    frames = tuple(by_stem[stem] for stem in stems)
    return replace(version, frames=frames, positions=reference.positions)


def _place_of(series: Series) -> Path:
    return Path(commonpath(series.files))


def _stem(path: Path) -> str:
    if path.name.casefold().endswith(NIFTI_SUFFIXES):
        return fold(volume_name(path))
    return fold(path.stem if path.suffix.casefold() in IMAGE_SUFFIXES else path.name)


def _name_of(path: Path) -> _Name:
    return (*map(fold, path.parts[:-1]), _stem(path))
