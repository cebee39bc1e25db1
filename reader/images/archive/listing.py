"""The images under a path, listed in a ledger: by series, or paired with those of another path."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from reader.core.digests import digest, file_digest
from reader.core.errors import ReaderError
from reader.core.ledger import Ledger
from reader.core.limits import MAX_IMAGES, MAX_SERIES_FRAMES
from reader.core.parallel import Workers
from reader.core.progress import Progress
from reader.core.rounds import LOST, RoundJob, Rounds, run_rounds
from reader.images.archive.crashes import crash_message
from reader.images.archive.frames import Frame, or_failure, stamp_of
from reader.images.archive.series import placement_of
from reader.images.dicom import DicomFile
from reader.images.dicom_parsing import HEAD_BYTES, is_dicom
from reader.images.finding import file_identity, files_of, natural_order, plain_path
from reader.images.header import ImageFile
from reader.images.image import ImageError, NotAnImageError
from reader.images.read import open_file, open_image
from reader.images.scan import ACCESSORY_FORMATS, chosen_frames, frames_in
from reader.images.stacking import series_key

_HEADERS_IN_A_BATCH = 200
_HEADERS_WORTH_WORKERS = 1000

# Names are kept as the bytes that the system gives, which need not be valid Unicode.
_TABLES = """
CREATE TABLE IF NOT EXISTS headers (
    side, name, stamp, software, format, frames, pixels, lossy, is_mask, series, digest, placement,
    fault, PRIMARY KEY (side, name));
CREATE TEMP TABLE IF NOT EXISTS files (side, identity, place, name, stamp,
    PRIMARY KEY (side, identity));
CREATE TEMP TABLE IF NOT EXISTS images (
    side, place, name, number, pixels, lossy, digest, stamp, series, stem, placement,
    PRIMARY KEY (side, name, number));
CREATE TEMP TABLE IF NOT EXISTS damaged_slices (
    side, place, name, number, pixels, lossy, digest, stamp, series, placement, fault);
CREATE INDEX IF NOT EXISTS temp.images_by_stem ON images (side, stem, number);
"""
_FRAME = "name, number, pixels, lossy, digest, stamp"


class _Header(NamedTuple):
    """A file that is no image has neither frames nor a fault. A damaged slice can have both."""

    format: str = ""
    frames: int = 0
    pixels: int = 0
    lossy: bool = False
    is_mask: bool = False
    series: str = ""
    digest: str = ""
    placement: str = ""
    fault: bytes | None = None


class Listing:
    """The images of a folder, pattern, DICOMDIR or file, chosen as ``scan_images`` chooses them.

    ``side`` tells apart the listings of one ledger.
    """

    def __init__(self, ledger: Ledger, path: Path, side: int) -> None:
        self._ledger, self._sql, self._side = ledger, ledger.database.execute, side
        self._path = path.absolute()
        self.root = archive_root(path)
        ledger.database.executescript(_TABLES)

    def find(self, *, is_output: Callable[[Path], bool], progress: Progress) -> None:
        """List the files, but for those that the run itself writes."""

        def unlistable(folder: Path, error: ImageError) -> None:
            self._fail(natural_order(Path(self._name(folder))), str(error))

        stage, count = "Finding files", 0
        with self._ledger.together():
            for file in files_of(str(self._path), self._path.parent, unlistable):
                if is_output(file):
                    continue
                name, identity = self._name(file), digest(os.fsencode(file_identity(file)))[:32]
                self._sql(
                    "INSERT INTO files VALUES (?, ?, ?, ?, ?) ON CONFLICT (side, identity) "
                    "DO UPDATE SET place = excluded.place, name = excluded.name "
                    "WHERE excluded.place < place",
                    [
                        self._side,
                        identity,
                        natural_order(Path(name)),
                        os.fsencode(name),
                        stamp_of(file),
                    ],
                )
                if (count := count + 1) % 1000 == 0:
                    progress(stage, count, count)

    def read_headers(self, software: str, workers: Workers | None, progress: Progress) -> None:
        """Read the files that are new, have changed or were damaged, and take their digests."""
        unread = (
            "FROM files f LEFT JOIN headers h USING (side, name) WHERE side = ? "
            "AND (h.stamp IS NOT f.stamp OR software IS NOT ? OR fault IS NOT NULL)"
        )
        values = [self._side, software]

        def piece(name: bytes, stamp: str) -> Rounds[list[object]]:
            path = self.root / os.fsdecode(name)
            (header,) = yield [RoundJob(partial(_header_of, path), 1 / _HEADERS_IN_A_BATCH, 1)]
            if header is LOST:
                header = _Header(fault=os.fsencode(crash_message(path)))
            return [self._side, name, stamp, software, *header]

        (total,), done = self._sql(f"SELECT count(*) {unread}", values).fetchone(), 0
        if not total:
            return
        self._sql(f"CREATE TEMP TABLE unread{self._side} AS SELECT name, f.stamp {unread}", values)
        pieces = (piece(*row) for row in self._sql(f"SELECT * FROM unread{self._side}"))
        progress("Reading headers", 0, total)
        if workers and workers.is_local and total < _HEADERS_WORTH_WORKERS:
            workers = None
        with closing(run_rounds(pieces, workers=workers)) as results:
            for steps, rows in results:
                with self._ledger.together():
                    insert = f"INSERT OR REPLACE INTO headers VALUES ({', '.join('?' * 13)})"
                    self._ledger.database.executemany(insert, rows)
                progress("Reading headers", done := done + steps, total)

    def choose(self, frame: int | None) -> None:
        """Settle the images and list the damaged files. Raises ``ReaderError`` if none is left."""
        joined = "FROM files JOIN headers USING (side, name, stamp) WHERE side = ?"
        query = f"SELECT DISTINCT format {joined} AND frames AND NOT is_mask AND fault IS NULL"
        formats = {kind for (kind,) in self._sql(query, [self._side])}
        aside = [kind for kind, _, _ in ACCESSORY_FORMATS if formats - {kind, "NIfTI"}]
        is_named, fault = is_one_file(self._path), ""
        query = f"SELECT place, name, stamp, {', '.join(_Header._fields)} {joined} ORDER BY place"
        with self._ledger.together():
            for place, name, stamp, *fields in self._sql(query, [self._side]):
                header = _Header(*fields)
                if header.format in aside or (header.is_mask and not is_named):
                    continue
                if message := self._add(place, name, stamp, header, frame):
                    self._fail(place, message)
                    fault = fault or message
        if not self._sql("SELECT 1 FROM images WHERE side = ?", [self._side]).fetchone():
            remedy = fault or "Give DICOM, PNG or TIFF files."
            raise ReaderError(f"{self._path} holds no image that can be read. {remedy}")

    def is_one_image(self) -> bool:
        """Whether only one image was chosen."""
        query = "SELECT 1 FROM images WHERE side = ? LIMIT 2"
        return len(self._sql(query, [self._side]).fetchall()) == 1

    def by_series(self) -> Iterator[list[Frame]]:
        """The frames of each DICOM series, wherever its files lie, and of each other file.

        A damaged slice whose header can be read is among them, with its ``fault``.
        """
        columns = f"place, series, {_FRAME}, placement"
        query = (
            f"SELECT min(place) OVER (PARTITION BY series) AS first, {_FRAME}, placement, fault "
            f"FROM (SELECT {columns}, x'' AS fault FROM images WHERE side = :side UNION ALL "
            f"SELECT {columns}, fault FROM damaged_slices WHERE side = :side AND series IN "
            "(SELECT series FROM images WHERE side = :side)) ORDER BY first, place, number"
        )
        for _, rows in groupby(self._sql(query, {"side": self._side}), key=lambda row: row[0]):
            # A de-identifying tool may have put a whole archive into one series.
            while frames := [self._frame(row[1:]) for row in islice(rows, MAX_IMAGES)]:
                yield frames

    def pair_with(self, other: "Listing") -> int:
        """Give each image its partner: of the same name, or else alone in sharing its stem."""
        self._sql(
            "CREATE TEMP TABLE pairs AS SELECT a.rowid AS ours, coalesce("
            "(SELECT rowid FROM images b "
            "WHERE (b.side, b.name, b.number) = (:theirs, a.name, a.number)), "
            "(SELECT min(rowid) FROM images b "
            "WHERE (b.side, b.stem, b.number) = (:theirs, a.stem, a.number) AND NOT EXISTS ("
            "SELECT 1 FROM images c WHERE (c.side, c.name, c.number) = (:ours, b.name, b.number)"
            ") HAVING count(*) = 1)) AS theirs FROM images a WHERE side = :ours ORDER BY a.rowid",
            {"ours": self._side, "theirs": other._side},
        )
        self._sql("DELETE FROM pairs WHERE theirs IS NULL")
        return int(self._sql("SELECT count(*) FROM pairs").fetchone()[0])

    def pairs(self, other: "Listing") -> Iterator[list[Frame]]:
        """What :meth:`pair_with` found."""
        query = f"SELECT {_FRAME} FROM images WHERE rowid = ?"
        for rowids in self._sql("SELECT ours, theirs FROM pairs"):
            ours, theirs = (self._sql(query, [rowid]).fetchone() for rowid in rowids)
            yield [self._frame(ours), other._frame(theirs)]

    def unpaired(self) -> Iterator[Frame]:
        """The images that :meth:`pair_with` left out."""
        query = (
            f"SELECT {_FRAME} FROM images WHERE side = ? AND rowid NOT IN "
            "(SELECT ours FROM pairs UNION ALL SELECT theirs FROM pairs) ORDER BY rowid"
        )
        return map(self._frame, self._sql(query, [self._side]))

    def _add(
        self, place: bytes, name: bytes, stamp: str, header: _Header, frame: int | None
    ) -> str:
        """Returns why the file cannot be used, if it cannot."""
        if header.fault and header.placement:
            known = header.pixels, header.lossy, header.digest, stamp, header.series
            self._sql(
                f"INSERT INTO damaged_slices VALUES ({', '.join('?' * 11)})",
                [self._side, place, name, 0, *known, header.placement, header.fault],
            )
        if header.fault or not header.frames:
            return os.fsdecode(header.fault or b"")
        file = Path(os.fsdecode(name))
        try:
            numbers = chosen_frames(
                self.root / file, header.frames, "all" if frame is None else [frame]
            )
        except ImageError as error:
            return str(error)
        # In a name made from a UID, the digits after the last dot are no suffix.
        stem = os.fsencode(file if file.suffix[1:].isdigit() else file.with_name(file.stem))
        facts = header.pixels, header.lossy, header.digest, stamp, header.series or name, stem
        self._ledger.database.executemany(
            f"INSERT INTO images VALUES ({', '.join('?' * 11)})",
            (
                (self._side, place, name, n if header.frames > 1 else 0, *facts, header.placement)
                for n in numbers
            ),
        )
        return ""

    def _frame(self, row: Sequence[Any]) -> Frame:
        name, number, pixels, lossy, content, stamp, *in_series = row
        file = os.fsdecode(name)
        facts = number or None, pixels, bool(lossy), content, stamp
        return Frame(self.root / file, file, *facts, *map(os.fsdecode, in_series))

    def _name(self, path: Path) -> str:
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def _fail(self, place: bytes, message: str) -> None:
        # For the first side this is a frame's own place, so its series cannot list it again.
        self._ledger.fail([(place + self._side.to_bytes(5), message)])


def archive_root(path: Path) -> Path:
    """The folder that names start from: the path itself, or the nearest folder above it."""
    path = plain_path(path)
    return next((folder for folder in (path, *path.parents) if folder.is_dir()), path)


def is_one_file(path: Path) -> bool:
    """Whether a path is an image's own, and not a folder, a pattern or an index."""
    return path.is_file() and path.name.casefold() != "dicomdir"


def _header_of(path: Path) -> _Header:
    def read() -> _Header:
        try:
            with open_image(path) as file:
                return _described(file, path)
        except NotAnImageError:
            return _Header()

    found = or_failure(path, read)
    if not isinstance(found, str):
        return found
    damaged = or_failure(path, partial(_header_alone, path))
    if isinstance(damaged, str) or not damaged.placement or damaged.is_mask:
        kinds = (kind for kind, _, is_of_kind in ACCESSORY_FORMATS if is_of_kind(path))
        damaged = _Header(next(kinds, ""))
    return damaged._replace(fault=os.fsencode(found))


def _header_alone(path: Path) -> _Header:
    """A slice whose pixels are cut short still names its series."""
    with open_file(path) as file:
        if not is_dicom(file.read(HEAD_BYTES)):
            return _Header()
        return _described(DicomFile(file, header_only=True), path)


def _described(file: ImageFile, path: Path) -> _Header:
    header, infos = file.header, frames_in(file, path, "all", MAX_SERIES_FRAMES)
    # The key holds the patient's id, so only its digest is kept.
    key = series_key(infos, pictures_apart=True)
    return _Header(
        header.format,
        header.frames,
        header.rows * header.columns,
        header.lossy,
        header.extra == "masks",
        "" if key == path else digest(ascii(key).encode())[:32],
        file_digest(path),
        placement_of(infos[0]) if key != path and len(infos) == 1 else "",
    )
