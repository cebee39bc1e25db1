"""The cases of an image set of series or exams, and what became of each series that was found."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from reader.core.errors import ReaderError
from reader.core.limits import MAX_CASE_BYTES, MAX_CASE_SLICES
from reader.images.cases import CaseListRow, same_spelling
from reader.images.choosing import closest, describe_series, wanted
from reader.images.patients import stand_in
from reader.images.scan import ImageInfo
from reader.images.series import Series
from reader.images.series_tables import Listed, read_series_list
from reader.images.stacking import series_in
from reader.protocol.sections.image_set import MOST_VIEWS, ImageSet, View

_MOST_NAMED = 12


@dataclass(frozen=True)
class SeriesCase:
    """The views of one case, and what a case list says of it."""

    views: tuple[Series, ...]
    facts: CaseListRow


class FoundSeries(NamedTuple):
    """A series that was found. It names files, so it is for the coordinator only."""

    series: Series
    left_out: str = ""
    """Why it was left out; empty if it was taken."""

    def __str__(self) -> str:
        view = f' as "{self.series.name}"' * bool(self.series.name)
        verdict = f"Left out ({self.left_out})" if self.left_out else f"Taken{view}"
        return f"{verdict}: {self.series.file_name}: {describe_series(self.series)}"


@dataclass(frozen=True)
class ChosenCases:
    """The cases, every series with its fate, and remarks for the coordinator."""

    cases: tuple[SeriesCase, ...]
    found: tuple[FoundSeries, ...]
    notes: tuple[str, ...] = ()

    def require_usable(self, place: str) -> None:
        """Refuse a choice that has no case, or a case that cannot be shown or is too large."""
        if not self.cases:
            raise ReaderError(
                f"{place}: every series is left out. Choose by the words and numbers that they "
                f"have:{_lines([str(found) for found in self.found])}"
            )
        if faults := [fault for case in self.cases for fault in _faults(case)]:
            raise ReaderError(f"{place} has series that cannot be used:{_lines(faults)}")


def choose_cases(
    image_set: ImageSet,
    images: Sequence[ImageInfo],
    base: Path,
    *,
    apart: bool = False,
    partial: bool = False,
) -> ChosenCases:
    """Sort a set's frames into series, and take those that its keys and its case list ask for.

    With ``apart``, each series of an exam is a case. With ``partial``, one that is not in the case
    list is taken too.
    """
    is_exam = image_set.case == "exam"
    series, notes = series_in(images, pictures_apart=is_exam), list[str]()
    rows: Sequence[Listed | None] = [Listed()] * len(series)
    if image_set.case_list:
        rows = read_series_list(base / image_set.case_list, series, partial=partial, notes=notes)
    found = {
        id(s): FoundSeries(s, _why_not(s, row or partial, image_set))
        for s, row in zip(series, rows, strict=True)
    }
    taken = [
        (each, row or Listed())
        for each, row in zip(series, rows, strict=True)
        if not found[id(each)].left_out
    ]
    if is_exam and not apart:
        cases = list(_exams(taken, image_set, found, notes))
    else:
        taken = [(_of_its_folder(s) if is_exam else s, row) for s, row in taken]
        cases = [SeriesCase((_in_force(s, row, image_set),), row.case) for s, row in taken]
    return ChosenCases(tuple(cases), tuple(found.values()), tuple(notes))


def _why_not(series: Series, listed: object, image_set: ImageSet) -> str:
    if series.stray:
        return series.stray
    if not wanted(series, image_set.series_description, ()):
        return "not in series_description"
    if not wanted(series, (), image_set.series_number):
        return "not in series_number"
    return "" if listed else "not in the case list"


def _in_force(series: Series, row: Listed, image_set: ImageSet, name: str = "") -> Series:
    replaces = image_set.override_spacing or series.spacing is None
    stated = row.case.spacing or (image_set.pixel_spacing if replaces else None)
    return replace(series, name=name, stated_spacing=stated, black_out=image_set.black_out)


_Member = tuple[Series, Listed]


def _exams(
    taken: Sequence[_Member], image_set: ImageSet, found: dict[int, FoundSeries], notes: list[str]
) -> Iterator[SeriesCase]:
    """The complete exams. What becomes of each series is entered in ``found``."""
    views = image_set.views or _listed_views(taken)
    exams: dict[Hashable, list[_Member]] = defaultdict(list)
    for series, row in taken:
        exams[_exam_of(series, row)].append((series, row))
    incomplete = []
    for members in exams.values():
        chosen = {view.name: _member_for(view, members) for view in views}
        lacking = " or ".join(f'"{name}"' for name, member in chosen.items() if member is None)
        for series, _ in members:
            reason = f"its exam has no {lacking}" if lacking else "none of the views"
            found[id(series)] = FoundSeries(series, reason)
        if lacking:
            incomplete.append(members[0][0].file_name)
            continue
        named = {name: member for name, member in chosen.items() if member}
        for name, (series, _) in named.items():
            if earlier := found[id(series)].series.name:
                raise ReaderError(
                    f'{series.file_name} fits both the views "{earlier}" and "{name}". Give each '
                    "view a description or a number that fits only its own series."
                )
            found[id(series)] = FoundSeries(replace(series, name=name))
        shown = [_in_force(*member, image_set, name) for name, member in named.items()]
        yield SeriesCase(tuple(map(_of_its_folder, shown)), _facts(list(named.values())))
    if incomplete:
        notes.append(
            f"Exams that lack a view are left out: {len(incomplete)}, such as that of "
            f"{incomplete[0]}."
        )


def _listed_views(taken: Sequence[_Member]) -> list[View]:
    """Descriptions can hold identifiers and vary between patients, so they never name a view."""
    names: dict[str, str] = {}
    for _, row in sorted(taken, key=lambda member: member[1].row):
        if row.view:
            names.setdefault(same_spelling(row.view), row.view)
    if taken and not 1 <= len(names) <= MOST_VIEWS:
        raise ReaderError(
            f"an exam has from 1 to {MOST_VIEWS} named views. List them, as in views = "
            '[{ name = "PA" }, { name = "Lateral", description = "LL" }], or give the case list a '
            f'column "view". The series are:{_lines([_described(s) for s, _ in taken])}'
        )
    return [View.model_construct(name=name) for name in names.values()]


def _exam_of(series: Series, row: Listed) -> Hashable:
    info = series.info
    if row.case.patient and (row.view or row.exam or not info.study_id):
        return same_spelling(row.case.patient), same_spelling(row.exam)
    return (info.patient, info.study_id) if info.study_id else info.path.parent


def _of_its_folder(series: Series) -> Series:
    """Files that name no patient or examination are of one patient if they share a folder."""
    info = series.info
    if info.patient_known or info.study_id:
        return series
    first = replace(info, patient=stand_in(info.person, "", info.path.parent))
    return replace(series, frames=(first, *series.frames[1:]))


def _member_for(view: View, members: Sequence[_Member]) -> _Member | None:
    fitting = [m for m in members if same_spelling(m[1].view) == same_spelling(view.name)]
    if not fitting:
        numbers = () if view.number is None else (view.number,)
        series = [s for s, row in members if not row.view and wanted(s, (), numbers)]
        if view.description or not numbers:
            series = closest(series, view.description or view.name)
        fitting = [m for m in members if any(m[0] is each for each in series)]
    if len(fitting) > 1:
        raise ReaderError(
            f'{len(fitting)} series of one exam fit the view "{view.name}". Give the view a '
            'narrower description or a number, or choose in a case list with the columns "view" '
            f'and "exam":{_lines([_described(series) for series, _ in fitting])}'
        )
    return next(iter(fitting), None)


def _facts(members: Sequence[_Member]) -> CaseListRow:
    """An exam is abnormal if any of its views is."""
    truths = [row.case.truth for _, row in members if row.case.truth is not None]
    patients = {same_spelling(p): p for _, row in members if (p := row.case.patient)}
    if len(patients) > 1:
        raise ReaderError(
            f"the case list gives the exam of {members[0][0].file_name} several patients: "
            f"{', '.join(patients.values())}. Give its views the same one."
        )
    lengths = tuple(dict.fromkeys(each for _, row in members for each in row.case.true_lengths))
    if len(dict(lengths)) < len(lengths):
        raise ReaderError(
            f"the case list gives the views of {members[0][0].file_name} different true lengths. "
            "Give each length once for an exam."
        )
    patient, truth = next(iter(patients.values()), None), any(truths) if truths else None
    return CaseListRow(patient, truth, true_lengths=lengths)


def _faults(case: SeriesCase) -> Iterator[str]:
    yield from (f"{view.file_name}: {view.fault}." for view in case.views if view.fault)
    slices, size = sum(map(len, case.views)), sum(view.value_bytes for view in case.views)
    if slices > MAX_CASE_SLICES or size > MAX_CASE_BYTES:
        yield (
            f"{case.views[0].file_name}: too large: {slices:,} slices and {size / 1e6:,.1f} MB of "
            f"pixels, where the limits for a case are {MAX_CASE_SLICES:,} slices and "
            f"{MAX_CASE_BYTES / 1e6:,.0f} MB. Export a shorter range or thicker slices."
        )


def _described(series: Series) -> str:
    return f"{series.file_name}: {describe_series(series)}"


def _lines(lines: Sequence[str]) -> str:
    more = [f"and {len(lines) - _MOST_NAMED} more"] * (len(lines) > _MOST_NAMED)
    return "".join(f"\n  {line}" for line in (*lines[:_MOST_NAMED], *more))
