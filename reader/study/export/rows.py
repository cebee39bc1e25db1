"""One reader's schedule and records as rows, unblinded."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from reader.core.headers import column_name
from reader.protocol.arms import level_unit
from reader.schedule.model import Schedule, trial_from_json
from reader.study.export.slices import SlicesSeen, plane_columns
from reader.study.export.stops import stop_columns
from reader.study.reading.adaptive import recorded_trials, track_ratio
from reader.study.store.folder import Study
from reader.study.store.history import SETTLED, Answers
from reader.study.store.journal import Record
from reader.study.store.manifest import StudyImage
from reader.tasks.adaptive import ADAPTIVE
from reader.tasks.base import Reading
from reader.tasks.declarations import TaskOutcome
from reader.tasks.machine import Geometry
from reader.tasks.marking import Mark
from reader.tasks.trial import ORIGINAL, Slot, Trial

Row = dict[str, Any]

_NOT_EVENTS = (*SETTLED, "draft", "practice", "practice_draft")
_LEVEL_UNKNOWN = dict.fromkeys(("ratio", "condition", "level", "level_label", "bpp"))


def stimulus_row(image: StudyImage, version: str) -> Row:
    """What every table says of a version of an image."""
    stimulus = image.versions[version]
    return {
        "image": image.id,
        "patient": image.patient,
        "image_set": image.image_set,
        "codec": stimulus.codec,
        "ratio": _rounded(stimulus.ratio),
        "condition": ORIGINAL if stimulus.codec == ORIGINAL else version,
        "treatment": stimulus.codec,
        "level": stimulus.level,
        "level_label": image.label(version) or None,
        "level_unit": level_unit(stimulus.level, stimulus.ratio, stimulus.bpp) or None,
        "bpp": _rounded(stimulus.bpp),
        "achieved_ratio": _rounded(stimulus.achieved_ratio),
        "achieved_bpp": _rounded(stimulus.achieved_bpp),
        "aid_reading": (stimulus.overlay or {}).get("reading"),
    }


def _rounded(number: float | None) -> float | None:
    return None if number is None else float(f"{number:.6g}")


class ReaderRows:
    """The rows that one reader adds to each table."""

    def __init__(self, study: Study, reader: str) -> None:
        self._study, self._reader = study, reader
        self._tasks = {task.title: task for task in study.protocol.tasks}
        self._shown = {title: task.presentation for title, task in self._tasks.items()}
        with study.journal(reader) as journal:
            self.records = journal.records()
        self.answers = Answers.of(self.records)

    def schedule(self, schedule: Schedule) -> Iterator[Row]:
        """A row for each version that each real trial asks about.

        An adaptive trial has the level that was shown, or none yet. Skipped trials have no row.
        """
        adaptive = any(task.adaptive_rules for task in self._tasks.values())
        recorded = recorded_trials(self.records) if adaptive else {}
        for session, trials in enumerate(schedule.sessions, 1):
            for planned in (trial for trial in trials if not trial.practice):
                trial = recorded.get((session, planned.number), planned)
                if trial is None:
                    continue
                undecided = trial is planned and trial.role == ADAPTIVE
                for slot in self._tasks[trial.task].tested_slots(trial):
                    yield self._key(session, trial, slot) | (_LEVEL_UNKNOWN if undecided else {})

    def responses(self, *, standing: bool = True) -> Iterator[Row]:
        """The answers that stand, or else those that another copy's earlier answer displaced."""
        workstations = self._workstations()
        for readings in self.answers.readings.values():
            for reading in readings[:1] if standing else readings[1:]:
                record = reading[-1]
                body = record.body
                trial = trial_from_json(body["shown"])
                conduct = {
                    "answered": record.stamp,
                    "revisions": len(reading) - 1,
                    "workstation": workstations.get(record.hash),
                    "track_ratio": _rounded(track_ratio(self._study, trial)),
                }
                seen = self._seen(trial, body)
                for said in self._tasks[trial.task].unblind(trial, body["answer"]):
                    truth = self._study.images[said.slot.image].truth
                    yield (
                        body
                        | conduct
                        | self._key(record.session, trial, said.slot)
                        | {
                            "response": said.response,
                            "truth": None if truth is None else int(truth),
                            "share_seen": seen.share(said.slot),
                        }
                        | self._placed(said)
                        | self._true_length(trial, said)
                        | stop_columns(self._study.images[said.slot.image], said)
                    )

    def marks(self) -> Iterator[Row]:
        """A row for each mark of each answer that stands."""
        if not any(task.gives_marks for task in self._tasks.values()):
            return
        for record, trial in self._standing():
            marks = list(self._tasks[trial.task].marks_in(record.body["answer"]))
            for index, slot in enumerate(trial.slots if marks else ()):
                case = self._geometry(slot)
                own = ((mark, columns) for mark, columns in marks if mark.slot == index)
                for number, (mark, columns) in enumerate(own, 1):
                    version = str(columns.get("version", slot.version))
                    yield (
                        self._key(record.session, trial, replace(slot, version=version))
                        | asdict(mark)
                        | {"mark": number}
                        | _in_mm(mark, case.view(mark.view).spacing)
                        | plane_columns(case, mark.view, mark.frame)
                        | dict(columns)
                    )

    def slices(self) -> Iterator[Row]:
        """A row for each slice on offer in each reading of a series or an exam."""
        if all(image.geometry.is_single_image for image in self._study.images.values()):
            return
        for record, trial in self._standing():
            for slot, rows in self._seen(trial, record.body).rows():
                key = self._key(record.session, trial, slot)
                yield from (key | row for row in rows)

    def sessions(self) -> Iterator[Row]:
        """A row for each session, begun or not."""
        for session, trials in enumerate(self._study.member(self._reader).trials, 1):
            records = [record for record in self.records if record.session == session]
            starts = [record for record in records if record.kind == "start"]
            settled = [record for record in records if record.kind in SETTLED]
            skipped = {record.trial for record in settled if record.kind == "skipped"}
            answered = {record.trial for record in settled} - skipped
            yield {
                "reader": self._reader,
                "session": session,
                "trials": trials - len(skipped),
                "answered": len(answered),
                "started": starts[0].stamp if starts else None,
                "ended": settled[-1].stamp if len(answered | skipped) >= trials else None,
                "sittings": len(starts),
                "workstation": _distinct(start.body["workstation"]["name"] for start in starts),
                "software": _distinct(start.body["software"] for start in starts),
            }

    def events(self) -> Iterator[Row]:
        """All that was logged besides answers: sittings, pauses, lost focus, breaks."""
        for record in self.records:
            if record.kind not in _NOT_EVENTS:
                yield {
                    "time": record.stamp,
                    "reader": self._reader,
                    "session": record.session,
                    "trial": record.trial or None,
                    "kind": record.kind,
                    "detail": record.text if record.text != "{}" else None,
                }

    def _standing(self) -> Iterator[tuple[Record, Trial]]:
        for readings in self.answers.readings.values():
            record = readings[0][-1]
            yield record, trial_from_json(record.body["shown"])

    def _seen(self, trial: Trial, body: Mapping[str, Any]) -> SlicesSeen:
        return SlicesSeen(self._study, self._shown[trial.task], trial, body)

    def _geometry(self, slot: Slot) -> Geometry:
        return self._study.images[slot.image].geometry_of(slot.version)

    def _true_length(self, trial: Trial, said: Reading) -> Row:
        measured = self._tasks[trial.task].outcome == TaskOutcome.LENGTHS
        if not (measured or said.columns.get("question_type") == "length"):
            return {}
        lengths = dict(self._study.images[said.slot.image].true_lengths)
        return {"true_mm": lengths.get(column_name(str(said.columns["question"])), lengths.get(""))}

    def _placed(self, said: Reading) -> Row:
        """A reading's columns. A length that gives no view or frame lies on the first."""
        columns: Row = dict(said.columns)
        if columns.get("x0") is None and "frame" not in columns:
            return columns
        view, frame = columns.get("view") or 0, columns.get("frame") or 0
        return columns | plane_columns(self._geometry(said.slot), view, frame)

    def _key(self, session: int, trial: Trial, slot: Slot) -> Row:
        task = self._tasks[trial.task]
        return (
            stimulus_row(self._study.images[slot.image], slot.version)
            | {"reader": self._reader, "session": session, "trial": trial.number}
            | {"task": task.title, "kind": task.kind}
            | ({"page": trial.page, "cell": slot.cell} if trial.page else {})
            | task.design_columns(trial)
        )

    def _workstations(self) -> Mapping[str, str | None]:
        """Each record's workstation: that of the last start before it on its own chain."""
        names: dict[str, str | None] = {}
        for record in self.records:
            names[record.hash] = _workstation(record) or names.get(record.previous)
        return names


def _workstation(record: Record) -> str | None:
    return record.body["workstation"]["name"] if record.kind == "start" else None


def _distinct(names: Iterator[str]) -> str | None:
    return "; ".join(dict.fromkeys(names)) or None


def _in_mm(mark: Mark, spacing: tuple[float, float] | None) -> Row:
    if spacing is None:
        return {}
    lengths = {
        "x": mark.x * spacing[1],
        "y": mark.y * spacing[0],
        "radius": mark.radius * spacing[1],
    }
    return {f"{name}_mm": round(length, 3) for name, length in lengths.items()}
