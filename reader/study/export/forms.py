"""The tables that forms and aids add: answers about marks, and the aid's own output."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from reader.study.export.rows import Row, stimulus_row
from reader.study.export.schema import columns_of
from reader.study.export.slices import plane_columns
from reader.study.standards.matching import Finding
from reader.study.standards.rules import matcher_of
from reader.study.store.folder import Study
from reader.study.store.manifest import StudyImage
from reader.tasks.aid_findings import AidOutput


def form_frames(study: Study, frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The new tables, and ``responses`` without the answers about marks, which have their own."""
    added = {}
    responses = frames["responses"]
    if (about_marks := responses["mark"].notna()).any():
        answers = responses[about_marks].reindex(columns=columns_of("mark_answers"))
        added["mark_answers"] = answers.reset_index(drop=True)
        added["responses"] = responses[~about_marks].reset_index(drop=True)
    if aided := list(_aided(study)):
        scores = (
            key | {"score": output.case_score, "findings": len(output.findings)}
            for _, key, output in aided
        )
        findings = (row for each in aided for row in _findings(study, *each))
        added["aid_scores"] = _framed("aid_scores", scores)
        added["aid_findings"] = _framed("aid_findings", findings)
    return added


def _framed(name: str, rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=columns_of(name), dtype=object)


def _aided(study: Study) -> Iterator[tuple[StudyImage, Row, AidOutput]]:
    """Practice cases are left out, as they are of the answers."""
    protocol = study.protocol
    read = {name for task in protocol.tasks for name in protocol.sets_of(task)}
    for image in (each for each in study.images.values() if each.image_set in read):
        truth = None if image.truth is None else int(image.truth)
        for version, stimulus in image.versions.items():
            if stimulus.overlay is not None:
                key = stimulus_row(image, version) | {"truth": truth}
                yield image, key, AidOutput.model_validate(stimulus.overlay)


def _findings(study: Study, image: StudyImage, key: Row, output: AidOutput) -> Iterator[Row]:
    """Findings are matched with the lesion table by the rule for readers' marks."""
    places = [Finding(f.x, f.y, f.radius, f.view, f.frame) for f in output.findings]
    hits = matcher_of(study, image.id).match(places, image.lesions or ())
    for number, (finding, hit) in enumerate(zip(output.findings, hits, strict=True), 1):
        yield (
            key
            | finding.model_dump(exclude={"boxes"})
            | plane_columns(image.geometry, finding.view, finding.frame)
            | {"finding": number, "shown": int(finding.shown)}
            | {"finding_label": finding.label or None}
            | {"lesion": None if image.lesions is None else hit}
        )
