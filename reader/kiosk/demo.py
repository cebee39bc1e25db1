"""A small study from nothing to a report: generated images, a short session, the analysis."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.core.progress import Progress, no_progress
from reader.kiosk.monitors import ScreenError, has_screen
from reader.kiosk.run import run_session
from reader.simulation.phantoms import write_phantoms
from reader.study.build.prepare import has_answers, prepare_study
from reader.study.reading.status import reader_status
from reader.study.store.folder import Study

if TYPE_CHECKING:
    from reader.analysis.analyze import Report

DEFAULT_FOLDER = Path("sessions") / "demo"

_IMAGES = 5  # The fewest on which a report gives a verdict.
_MARKER = ".reader-demo"
_PERSON, _SIMULATED = '["Guest"]', '["A", "B", "C", "D", "E"]'
_PROTOCOL = """\
# The demonstration: how far can JPEG 2000 compress chest CT before a reader sees it?
#
# Change anything, and run `reader demo` again. `reader new` lists protocols for real studies.

name = "demo"
description = "A demonstration on generated phantoms. It is not evidence about real images."
seed = 1
readers = READERS

[images.chest]
path = "images/*.dcm"          # Generated chest phantoms. They show no real person.
window = "lung"

[[conditions]]
codec = "jpeg2000"
ratios = [4, 7, 12, 30]

[[tasks]]
kind = "original-revealed"     # The original is labelled: is the other image as good?
controls = 1                   # Once for each image, the other is an exact copy.
zoom = 2
flicker = 3                    # Changes per second.
seconds_per_trial = 5
"""

Stage = Callable[[], AbstractContextManager[Progress]]


@dataclass(frozen=True)
class Demo:
    """What a demonstration left on disk. There is no report if nothing was answered."""

    protocol: Path
    study: Path
    simulated: bool
    finished: bool
    report: "Report | None"


def run_demo(
    folder: str | Path = DEFAULT_FOLDER,
    *,
    simulated: bool = False,
    say: Callable[[str], object] = lambda line: None,
    stage: Stage = lambda: nullcontext(no_progress),
) -> Demo:
    """Prepare a study of phantoms, open a two-minute session, and write ``report`` in ``folder``.

    With no screen, or if ``simulated``, simulated readers answer in a copy. No person's answers
    are ever replaced: an unfinished session is resumed, and after a finished one a new study is
    made beside it.

    Parameters
    ----------
    folder
        Where the demonstration is kept.
    simulated
        Whether simulated readers answer even if there is a screen.
    say
        Called with a sentence that describes each step.
    stage
        Gives the progress callback for each long step, and is left before the next.

    Returns
    -------
    Demo
        The paths of the protocol and the study, and the report.

    Raises
    ------
    ReaderError
        The folder cannot be used.
    """
    folder = Path(folder)
    _claim(folder)
    if not simulated and not has_screen():
        say("There is no screen, so simulated readers will answer.")
        simulated = True
    protocol = _write_protocol(folder, _SIMULATED if simulated else _PERSON)
    with stage() as progress:
        study = (None if simulated else _unfinished(folder)) or _prepared(protocol, progress)
    if not simulated:
        say(f"Opening a session of about two minutes, from {protocol}.")
        try:
            run_session(study, study.readers[0])
        except ScreenError as error:
            if has_answers(study.path):
                raise
            say(f"The screen cannot be used. {error}")
            say("Simulated readers will answer instead.")
            return run_demo(folder, simulated=True, say=say, stage=stage)
    with stage() as progress:
        if simulated:
            study = _simulated_copy(study, folder / "simulated", progress)
        status = reader_status(study, study.readers[0])
        report = _report(study, folder / "report", progress) if status.answered else None
    return Demo(protocol, study.path, simulated, status.next_session is None, report)


def _claim(folder: Path) -> None:
    if (folder / _MARKER).is_file():
        return
    if folder.is_file() or any(path.name[0] != "." for path in folder.glob("*")):
        raise ReaderError(
            f"{folder} holds something other than a demonstration. Name a new folder: "
            "reader demo DIR"
        )
    write_atomically(folder / _MARKER, b"`reader demo` made this folder, and may write in it.\n")


def _write_protocol(folder: Path, readers: str) -> Path:
    """A protocol that has been edited is kept."""
    path = folder / "protocol.toml"
    texts = {who: _PROTOCOL.replace("READERS", who).encode() for who in (_PERSON, _SIMULATED)}
    if not path.exists() or path.read_bytes() in texts.values():
        write_atomically(path, texts[readers])
    return path


def _study_folders(folder: Path) -> Iterator[Path]:
    return (folder / ("study" if number == 1 else f"study-{number}") for number in count(1))


def _unfinished(folder: Path) -> Study | None:
    for path in _study_folders(folder):
        if not has_answers(path):
            break
        study = Study.open(path)
        if reader_status(study, study.readers[0]).next_session:
            return study
    return None


def _prepared(protocol: Path, progress: Progress) -> Study:
    images = protocol.with_name("images")
    if not (images / "cases.csv").exists():  # It is written last.
        write_phantoms(images, count=_IMAGES, seed=1, progress=progress)
    out = next(path for path in _study_folders(protocol.parent) if not has_answers(path))
    # Starting more processes would take longer than these few images do.
    return prepare_study(protocol, out=out, workers=1, progress=progress).study


def _simulated_copy(study: Study, out: Path, progress: Progress) -> Study:
    from reader.simulation.simulate import simulate_study

    return simulate_study(study, out=out, progress=progress)


def _report(study: Study, out: Path, progress: Progress) -> "Report":
    from reader.analysis.analyze import analyze

    return analyze(study.path, out=out, progress=progress)
