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
from reader.simulation.phantom_series import write_phantom_series
from reader.simulation.phantoms import write_phantoms
from reader.study.build.prepare import has_answers, prepare_study
from reader.study.reading.status import reader_status
from reader.study.store.folder import Study

if TYPE_CHECKING:
    from reader.analysis.analyze import Report

DEFAULT_FOLDER = Path("sessions") / "demo"
DEFAULT_FOLDERS = {"flicker": DEFAULT_FOLDER, "series": Path("sessions") / "demo-series"}

_IMAGES = 5  # The fewest on which a report gives a verdict.
_MARKERS = {"flicker": ".reader-demo", "series": ".reader-demo-series"}
_PERSON, _SIMULATED = '["Guest"]', '["A", "B", "C", "D", "E"]'
_FLICKER = """\
# The demonstration: how far can JPEG 2000 compress chest CT before a reader sees it?
#
# Change anything, and run `reader demo` again. `reader new` lists protocols for real studies.

name = "demo"
description = "A demonstration on generated phantoms. It is no evidence about real images."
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
_SERIES = """\
# The series demonstration: do readers find lung nodules after JPEG 2000 compression?
#
# Change anything, and run `reader demo --study series` again. In a real study, a case's versions
# are read in different sessions, with a washout period between them.

name = "demo-series"
description = "A demonstration on generated phantoms. It is no evidence about real images."
seed = 1
readers = READERS

[images.chest]
path = "images/series-*/*.dcm" # Generated chest phantoms. They show no real person.
case = "series"
window = "lung"

[[conditions]]
codec = "jpeg2000"
ratios = [30]

[[tasks]]
kind = "marking"
columns = 1
rows = 1
pages_between = 2
zoom = "fit"
window_presets = ["lung", "mediastinum"]
confidence = true
redo = true
seconds_per_trial = 12
instructions = "Scroll through each series. Mark each lung nodule once. Some series have none."

[reference]
lesions = "images/lesions.csv"
"""
_PROTOCOLS = {"flicker": _FLICKER, "series": _SERIES}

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
    study: str = "flicker",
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
    study
        "flicker" compares single images with their originals; "series" is a nodule search.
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
        The folder cannot be used, or there is no such study.
    """
    folder = Path(folder)
    _claim(folder, study)
    if not simulated and not has_screen():
        say("There is no screen, so simulated readers will answer.")
        simulated = True
    protocol = _write_protocol(folder, study, _SIMULATED if simulated else _PERSON)
    with stage() as progress:
        made = (None if simulated else _unfinished(folder)) or _prepared(protocol, study, progress)
    if not simulated:
        say(f"Opening a session of about two minutes, from {protocol}.")
        try:
            run_session(made, made.readers[0])
        except ScreenError as error:
            if has_answers(made.path):
                raise
            say(f"The screen cannot be used. {error}")
            say("Simulated readers will answer instead.")
            return run_demo(folder, study=study, simulated=True, say=say, stage=stage)
    with stage() as progress:
        if simulated:
            made = _simulated_copy(made, folder / "simulated", progress)
        status = reader_status(made, made.readers[0])
        report = _report(made, folder / "report", progress) if status.answered else None
    return Demo(protocol, made.path, simulated, status.next_session is None, report)


def prepare_demo(folder: Path, *, study: str, progress: Progress = no_progress) -> Study:
    """The study that :func:`run_demo` would open for a person, with the same errors."""
    _claim(folder, study)
    protocol = _write_protocol(folder, study, _PERSON)
    return _unfinished(folder) or _prepared(protocol, study, progress)


def _claim(folder: Path, kind: str) -> None:
    if kind not in _MARKERS:
        raise ReaderError(f'There is no demonstration "{kind}". Choose {" or ".join(_MARKERS)}.')
    if (folder / _MARKERS[kind]).is_file():
        return
    for other, marker in _MARKERS.items():
        if (folder / marker).is_file():
            raise ReaderError(
                f"{folder} holds the {other} demonstration. Name a new folder, or go on with "
                f"--study {other}."
            )
    if folder.is_file() or any(path.name[0] != "." for path in folder.glob("*")):
        raise ReaderError(
            f"{folder} holds something other than a demonstration. Name a new folder: "
            "reader demo DIR"
        )
    note = b"`reader demo` made this folder, and may write in it.\n"
    write_atomically(folder / _MARKERS[kind], note)


def _write_protocol(folder: Path, kind: str, readers: str) -> Path:
    """A protocol that has been edited is kept."""
    path = folder / "protocol.toml"
    texts = {
        who: _PROTOCOLS[kind].replace("READERS", who).encode() for who in (_PERSON, _SIMULATED)
    }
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


def _prepared(protocol: Path, kind: str, progress: Progress) -> Study:
    images = protocol.with_name("images")
    if not (images / "cases.csv").exists():  # It is written last.
        if kind == "series":
            write_phantom_series(
                images, count=_IMAGES, seed=1, size=192, slices=10, progress=progress
            )
        else:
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
