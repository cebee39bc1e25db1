"""The pages of the marking tasks as PDF files, at the film's true size."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from reader.core.files import transaction, writing_atomically
from reader.core.progress import Progress, no_progress
from reader.study.printing.pdf import PdfWriter
from reader.study.store.folder import Study
from reader.study.store.layout import reader_file_stem
from reader.study.store.manifest import StudyError
from reader.tasks.film import Film, Rectangle, ruler
from reader.tasks.trial import Trial

_LETTERING = 0.6
_Page = tuple[Film, Trial]


def write_pages(
    study: str | Path | Study,
    *,
    out: str | Path,
    reader: str | None = None,
    session: int | None = None,
    progress: Progress = no_progress,
) -> list[Path]:
    """Write one PDF for each session with film pages, and return the files.

    By default that is every session of every reader who has not been withdrawn.

    Parameters
    ----------
    study
        The study, or its folder.
    out
        The folder to write in.
    reader
        One reader's code.
    session
        One session, from 1.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    list[Path]
        The files written.

    Raises
    ------
    ReaderError
        There are no such film pages, or ``out`` is inside the study.
    """
    study, out = Study.open(study), Path(out)
    if out.resolve().is_relative_to(study.path.resolve()):
        raise StudyError(f"{out} is inside the study folder. Name a folder of its own.")
    files = _chosen(study, reader, session)
    paths = []
    done, total = 0, sum(map(len, files.values()))
    with transaction(out):
        for (code, number), pages in files.items():
            title = f"Reader {code}, session {number}"
            paths.append(out / f"{reader_file_stem(code)}-session-{number}.pdf")
            with writing_atomically(paths[-1]) as file:
                pdf = PdfWriter(file)
                for film, trial in pages:
                    _draw(pdf, study, film, trial, f"{title}   ·   {_page_name(trial)}")
                    done += 1
                    progress("Pages", done, total)
                pdf.finish(title)
    return paths


def _chosen(
    study: Study, reader: str | None, session: int | None
) -> dict[tuple[str, int], list[_Page]]:
    films = {task.title: film for task in study.protocol.tasks if (film := task.presentation.film)}
    if not films:
        raise StudyError('This study has no film pages: only a "marking" task has them.')
    withdrawn = study.withdrawn()
    everyone = [code for code in study.readers if code not in withdrawn]
    files = {
        (code, number): pages
        for code in (everyone if reader is None else [study.member(reader).reader])
        for number, trials in enumerate(study.schedule(code).sessions, 1)
        if (pages := [(films[trial.task], trial) for trial in trials if trial.task in films])
    }
    if not files:
        raise StudyError("Every reader has been withdrawn. Name one with --reader.")
    chosen = {key: pages for key, pages in files.items() if session in (None, key[1])}
    if not chosen:
        numbers = ", ".join(map(str, sorted({number for _, number in files})))
        raise StudyError(f"There are no film pages in session {session}. Choose from {numbers}.")
    return chosen


def _draw(pdf: PdfWriter, study: Study, film: Film, trial: Trial, label: str) -> None:
    pdf.boxes([Rectangle(0, 0, film.width, film.height)], grey=0)
    for slot in trial.slots:
        image = study.images[slot.image].geometry_of(slot.version)
        if image.frames > 1 or image.views:
            raise StudyError(
                f"{slot.image} is a series or an exam, which cannot be printed in one cell of a "
                "film. Nothing was written. Read this study on screen, with `reader run`."
            )
        box = film.picture(slot.cell, rows=image.rows, columns=image.columns, aspect=image.aspect)
        pdf.image(study.grey_levels(slot.image, slot.version), box)
        if image.spacing is not None:
            pdf.boxes(ruler(box, image.columns * image.spacing[1], film.gutter), grey=_LETTERING)
        corner = Rectangle(box.left, box.bottom + 0.1 * film.gutter, box.width, 0.7 * film.gutter)
        pdf.outline(_letters(str(slot.cell), corner), grey=_LETTERING)
    pdf.outline(_letters(label, film.label), grey=_LETTERING)
    pdf.end_page(film.width, film.height)


def _letters(text: str, box: Rectangle) -> Iterator[list[tuple[float, float]]]:
    """Text as outlines: PDF's built-in fonts would lose a code such as Łukasz or Ольга."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    size = 100
    font = FontProperties(family="DejaVu Sans")
    path = TextPath((0, 0), text.replace("$", r"\$"), size=size, prop=font, usetex=False)
    contours = [np.asarray(contour) for contour in path.to_polygons()]
    scale = min(box.height / size, box.width / max(contour[:, 0].max() for contour in contours))
    baseline = box.top + 0.85 * box.height
    for contour in contours:
        yield [(box.left + x * scale, baseline - y * scale) for x, y in contour.tolist()]


def _page_name(trial: Trial) -> str:
    """What a page is called on the film, by the numbers that the exported schedule has."""
    if trial.practice:
        return f"Practice page {trial.number}"
    return f"Page {trial.page}" + (f" (trial {trial.number})" if trial.number != trial.page else "")
