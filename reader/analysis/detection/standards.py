"""Reference standards: which to trust most, and what each cannot show."""

import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid, patients_of
from reader.analysis.data import ORIGINAL, StudyData
from reader.analysis.section import Section

PERSONAL = "personal"
CONSENSUS = "consensus"
# From the least biased towards the originals to the most.
STANDARDS = ("separate", "independent", CONSENSUS, PERSONAL)
_DEFINITIONS = {
    "separate": "a list of lesions established independently of these readings",
    "independent": "the findings that more than half of an independent panel marked on the "
    "originals",
    CONSENSUS: "the findings that all readers marked on the originals or agreed on in discussion",
    PERSONAL: "each reader's own marks on the originals",
}


def comparable(detections: pd.DataFrame) -> pd.DataFrame:
    """Without the originals under the personal standard, which are perfect by definition."""
    own = (detections["standard"] == PERSONAL) & (detections["codec"] == ORIGINAL)
    return detections[~own]


def by_standard(detections: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The rows under each standard, the one to be trusted most first.

    A standard that covers a single patient allows no test, and comes last.
    """
    groups = {str(name): rows for name, rows in detections.groupby("standard")}
    found = [
        (name, groups[name]) for name in dict.fromkeys([*STANDARDS, *groups]) if name in groups
    ]
    return sorted(found, key=lambda each: patients_of(each[1]).nunique() < 2)


def standard_methods(data: StudyData, standard: str) -> list[str]:
    """Sentences on how marks were matched to lesions, and on what the standard was."""
    methods = []
    if (reach := (data.protocol.get("reference") or {}).get("match_mm")) is not None:
        methods.append(
            f"A mark was a true positive if its centre lay in a lesion or within {reach:g} mm of "
            "its edge (pixels, where the spacing was unknown); marks and lesions were paired one "
            "to one, and any other mark was a false positive."
        )
    if standard in _DEFINITIONS:
        methods.append(f"The {wording.reference_standard(standard)} was {_DEFINITIONS[standard]}.")
    return methods


def bias_warnings(standard: str, grid: CaseGrid) -> list[str]:
    """How a standard leans, if it does."""
    if standard == PERSONAL:
        return [
            "The personal reference standard is each reader's own marks on the original. The "
            "original is then perfect by definition, so the compressed images are not compared "
            "with it here."
        ]
    originals = grid.rows[grid.rows["codec"] == ORIGINAL]
    errors = originals["lesions"] - originals["true_positives"] + originals["false_positives"]
    if standard != CONSENSUS or originals.empty:
        return []
    if errors.any():
        return [
            "The consensus comes from these readers' marks on the originals, and is biased in "
            "favour of the originals: ordinary intrareader variability appears as a loss in the "
            "compressed images."
        ]
    return [
        "This consensus includes only images on which the readers agreed, so the originals are "
        "perfect by construction, and a loss relative to them may reflect only intrareader "
        "variability."
    ]


def set_aside(section: Section) -> None:
    """Make an appendix of a section whose standard is not the most trusted at hand."""
    section.body[:0] = section.headlines
    section.notes[:0] = section.warnings
    section.headlines, section.warnings, section.appendix = [], [], True
