"""One run over an archive: list it, skip what is done, do the rest, and write rows as they come."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, fields, is_dataclass
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from reader.core.digests import data_digest, digest
from reader.core.growing_table import Cells, GrowingTable
from reader.core.ledger import Finished, Ledger, Row, open_ledger
from reader.core.parallel import Workers, open_workers
from reader.core.progress import Progress
from reader.core.rounds import Rounds, run_rounds
from reader.core.table_keeper import TableKeeper
from reader.core.workers.fitness import software_versions
from reader.images.archive.crashes import despite_crashes
from reader.images.archive.frames import Frame, stamp_of
from reader.images.archive.listing import Listing, archive_root, is_one_file
from reader.images.finding import plain_path


@dataclass(frozen=True, kw_only=True)
class Work:
    """What a command does to an archive. A part is the frames that it needs together.

    ``settings`` must hold all that a result depends on, besides its part's files. ``size`` is a
    part's share of the progress, and ``outputs`` are the files that it writes. If a part
    ``is_divisible``, ``rounds`` also takes any one of its frames.
    """

    stage: str
    settings: object
    parts: Callable[[], Iterable[Sequence[Frame]]]
    rounds: Callable[[Sequence[Frame]], Rounds[Finished]]
    header: Cells
    cells: Callable[[Row], Cells]
    is_divisible: bool = True
    size: Callable[[Sequence[Frame]], int] = len
    outputs: Callable[[Sequence[Frame]], Iterable[Path]] = lambda part: ()


@dataclass
class Run:
    """An open run. ``reused`` counts the images that earlier runs had done.

    With no ``workers``, the work is done in this process. ``notices`` are for the user.
    """

    ledger: Ledger
    listings: list[Listing]
    workers: Workers | None
    software: str
    csv: Path | None
    progress: Progress
    resumes: bool
    reused: int = 0
    notices: list[str] = field(default_factory=list)

    def do(self, work: Work) -> None:
        """Bring the ledger's rows and failures, and the table, up to date."""
        key_of = partial(_key, data_digest([self.software, _plain(work.settings)]), work)
        total = 0
        with self.ledger.together():
            for part in work.parts():
                total += work.size(part)
                self.reused += work.size(part) * self.ledger.take_up(key_of(part))
        keeper = TableKeeper(self.csv, self.ledger) if self.csv and self.resumes else None
        table = self.csv and GrowingTable(
            self.csv, work.header, lambda: map(work.cells, self.ledger.rows()), keeper
        )
        undone = (part for part in work.parts() if not self.ledger.take_up(key_of(part)))
        pieces = (_piece(part, work) for part in undone) if self.reused < total else ()
        done = shown = self.reused
        self.progress(work.stage, done, total)
        with closing(run_rounds(pieces, workers=self.workers)) as results:
            for steps, ended in results:
                for part, finished in ended:
                    self.ledger.save(key_of(part), finished)
                    done += work.size(part)
                if table and ended and done < total:
                    table.add(work.cells(row) for _, each in ended for _, row in each.rows)
                shown = total if done == total else max(done, min(shown + steps, total - 1))
                self.progress(work.stage, shown, total)
        if table:
            table.finish()
        if keeper:
            self.notices += keeper.take_notices()


@contextmanager
def open_run(
    paths: Sequence[str | Path],
    *,
    frame: int | None,
    csv: str | Path | None,
    plots: str | Path | None,
    codecs: Sequence[str] = (),
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Iterator[Run]:
    """List each path's images. With ``csv``, results are kept beside it in a ``.resume`` file.

    Raises ``ReaderError`` if a path holds no image, or the results cannot be saved.
    """
    sources = [Path(path) for path in paths]
    table, drawn = (plain_path(Path(path)) if path else None for path in (csv, plots))
    roots = [archive_root(path) for path in sources]
    resumes = table is not None and not all(map(is_one_file, sources))
    hides_plots = drawn is not None and not any(root.is_relative_to(drawn) for root in roots)

    def is_output(path: Path) -> bool:
        # Closing another handle on the ledger would release its lock.
        is_ours = table is not None and path.name.startswith(f"{table.name}.resume")
        return is_ours or bool(hides_plots and drawn and path.is_relative_to(drawn))

    with (
        open_ledger(Path(f"{table}.resume") if resumes else None) as ledger,
        open_workers(workers, scheduler, paths=roots, codecs=codecs, out=drawn) as pool,
    ):
        # Even a little work goes to a worker, so that this process outlives a decoder's crash.
        apart = None if pool.is_local and workers == 1 else pool
        software = data_digest(software_versions(codecs))[:16]
        listings = [Listing(ledger, path, side) for side, path in enumerate(sources)]
        for listing in listings:
            listing.find(is_output=is_output, progress=progress)
            listing.read_headers(software, apart, progress)
            listing.choose(frame)
        if pool.is_local and all(listing.is_one_image() for listing in listings):
            apart = None
        yield Run(ledger, listings, apart, software, table, progress, resumes)


def _piece(part: Sequence[Frame], work: Work) -> Rounds[tuple[Sequence[Frame], Finished]]:
    finished = yield from despite_crashes(work.rounds, part, is_divisible=work.is_divisible)
    stamps = {frame.path: frame.stamp for frame in part}
    if changed := [path for path, stamp in stamps.items() if stamp_of(path) != stamp]:
        rest = ", or to the files that belong with it" * (len(stamps) > 1)
        message = (
            f"{changed[0]} changed during the run, so no result is given to it{rest}. "
            "Run the command again."
        )
        finished = Finished(failures=[(part[0].place, message)])
    return part, finished


def _key(settings: str, work: Work, part: Sequence[Frame]) -> str:
    inputs = [(frame.name, frame.digest) for frame in part]
    return data_digest([settings, inputs, list(map(stamp_of, work.outputs(part)))])


def _plain(value: object) -> object:
    """Settings as JSON, alike in every process."""
    if isinstance(value, BaseModel):
        # A key that is spelled out can be firmer than its default.
        return [type(value).__name__, _plain(dict(value)), sorted(value.model_fields_set)]
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, np.ndarray):
        return [value.shape, digest(value.tobytes())]
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return repr(value)
