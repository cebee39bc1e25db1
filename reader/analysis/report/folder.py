"""The report's folder. A list of the files written lets the next run replace exactly those."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from reader.core.errors import ReaderError
from reader.core.files import remove, transaction, write_atomically

PAGE = "report.html"
RESULTS = "results.json"
LIST_OF_FILES = ".report-files"

_LONGEST_STEM = 80
_OURS = re.compile(
    r"report\.html|results\.json|tables/[a-z0-9-]+\.csv|figures/[a-z0-9-]+\.(svg|png)"
)


def unique_stem(text: str, taken: set[str]) -> str:
    """A name safe in any file system and URL, unlike those in ``taken``, to which it is added."""
    letters = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    wanted = re.sub(r"[^a-z0-9]+", "-", letters)[-_LONGEST_STEM:].strip("-") or "section"
    stem, number = wanted, 1
    while stem in taken:
        number += 1
        stem = f"{wanted}-{number}"
    taken.add(stem)
    return stem


def check_folder(folder: Path, names: Iterable[str] = (PAGE, RESULTS)) -> None:
    """Refuse a folder in which ``names`` would replace a file that no report wrote."""
    if folder.exists() and not folder.is_dir():
        raise ReaderError(f"{folder} is a file. Give --out a folder for the report.")
    ours = _listed(folder)
    for name in names:
        if name not in ours and (folder / name).exists():
            raise ReaderError(
                f"{folder / name} was not written by an earlier report, so it is left alone. "
                "Move it, or give --out another folder."
            )


@contextlib.contextmanager
def replacing(folder: Path, names: list[str]) -> Iterator[None]:
    """One transaction: the body writes ``names``, and the rest of the earlier report goes."""
    with transaction(folder):
        check_folder(folder, names)
        stale = _listed(folder) - set(names)
        yield
        for name in stale:
            remove(folder / name)
        listing = "".join(f"{name}\n" for name in sorted(names))
        write_atomically(folder / LIST_OF_FILES, listing.encode())
    for emptied in {(folder / name).parent for name in stale} - {folder}:
        with contextlib.suppress(OSError):
            emptied.rmdir()


def _listed(folder: Path) -> set[str]:
    path = folder / LIST_OF_FILES
    lines = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
    return {line for line in lines if _OURS.fullmatch(line)}
