"""Small real studies, read by simulated readers and put through the report's analyses."""

import math
from dataclasses import dataclass, field

import numpy as np

from reader.analysis.comparison.differences import SUFFIXES
from reader.analysis.data import StudyData
from reader.analysis.detection import report as detection
from reader.analysis.flicker import pairs
from reader.analysis.paired import report as paired
from reader.analysis.roc import calls
from reader.analysis.roc import report as roc
from reader.analysis.scores import report as scores
from reader.simulation.assumptions import Assumptions
from reader.simulation.simulate import simulate_study
from reader.study.export.tables import study_tables
from tests.studies import small_study, write_images

RATIOS = [4, 5.5, 7.5, 10, 14, 20]
THRESHOLD = 9.0
ROC_TASK = {"kind": "rating", "questions": [{"name": "disease", "text": "?", "purpose": "roc"}]}
_CALL = {"type": "choice", "options": ["No", "Yes"], "positive": ["Yes"]}
CALL_TASK = {"kind": "rating", "questions": [{"name": "recall", "text": "?", **_CALL}]}
GRADING_TASK = {"kind": "rating"}
_BETTER = {"name": "better", "text": "?", "purpose": "comparison", "low": -2, "high": 2}
COMPARISON_TASK = {"kind": "rating", "layout": "side-by-side", "questions": [_BETTER]}
MARKING_TASK = {"kind": "marking", "pages_between": 0}


def build(folder, *, images, readers, tasks, ratios=RATIOS, **changes):
    """Every second image is diseased; images have 0, 1, 2 and 3 lesions in turn, far apart."""
    write_images(folder / "images", count=images, size=64)
    names = [f"Jane Doe {number}.png" for number in range(images)]
    cases = [f"{name},{n},{n % 2}" for n, name in enumerate(names)]
    lesions = [f"{name},{12 + 20 * k},30,1" for n, name in enumerate(names) for k in range(n % 4)]
    (folder / "cases.csv").write_text("\n".join(["file,patient,truth", *cases]))
    (folder / "lesions.csv").write_text("\n".join(["file,x,y,radius", *lesions]))
    findings = [f"{name},12,30,1,0.9" for name in names[1::2]]
    (folder / "aid.csv").write_text("\n".join(["file,x,y,radius,score", *findings]))
    protocol = {
        "readers": [f"R{number}" for number in range(1, readers + 1)],
        "images": {"chest": {"path": "images", "case_list": "cases.csv", "pixel_spacing": [4, 4]}},
        "conditions": [{"codec": "jpeg2000", "ratios": ratios, "if_unreachable": "nearest"}],
        "tasks": tasks,
        "sessions": {"count": 1},
        "reference": {"lesions": "lesions.csv"},
        "analysis": {"bootstrap_samples": 100},
    }
    return small_study(folder, **protocol | changes)


def data_of(study):
    tables = study_tables(study)
    return StudyData.from_frames(tables.frames, info=tables.info)


def rehearse(study, seed=0, **assumed):
    """The tables of a simulated copy, which is put beside the study."""
    out = study.path.with_name("copy")
    return data_of(simulate_study(study, out=out, seed=seed, assumptions=Assumptions(**assumed)))


def threshold_of(data, treatment="jpeg2000"):
    (section,) = pairs.analyse(data)
    return section.results["treatments"][treatment]["threshold"]


@dataclass(frozen=True)
class Trial:
    """A design whose power is predicted, then met or missed by one full study after another."""

    name: str
    images: int
    readers: int
    task: dict
    assumed: dict
    ratios: list = field(default_factory=lambda: RATIOS)
    margin: float | None = None
    width: float = 0.25
    aim: str | None = None
    scope: str = "random"
    changes: dict = field(default_factory=dict)

    def prepare(self, folder):
        analysis = {"bootstrap_samples": 100, "readers": self.scope}
        analysis |= {"margin": self.margin} if self.margin else {}
        return build(
            folder,
            images=self.images,
            readers=self.readers,
            tasks=[self.task],
            ratios=self.ratios,
            analysis=analysis,
            **self.changes,
        )

    def judge(self, data):
        """Whether the report shows the goal met, its half width, and whether it holds the truth."""
        if self.aim == "visually-lossless":
            (section,) = pairs.analyse(data)
            found = section.results["treatments"]["jpeg2000"]
            share = section.tables["lossless"].frame["visible_share_limit"].iloc[0]
            return found["visually_lossless"] is not None and share <= self.width, share, math.nan
        if self.task["kind"] not in ("marking", "rating"):
            found = threshold_of(data)
            if found["low"] is None:
                return False, math.inf, False
            half = math.sqrt(found["high"] / found["low"]) - 1
            return half <= self.width, half, found["low"] <= THRESHOLD <= found["high"]
        if self.task["kind"] == "rating":
            sections = (each for x in (roc, calls, scores, paired) for each in x.analyse(data))
            tables = [next(sections).results["differences"]]
        else:
            results = detection.analyse(data)[0].results
            tables = [results["sensitivity_differences"], results["pvp_differences"]]
        rows = [table[table["primary"]].iloc[-1] for table in tables]
        losses = (value for key, value in self.assumed.items() if key.endswith("loss"))
        first, loss = rows[0], next(losses, -self.assumed.get("aid_gain", 0))
        met = first["differs"] and (first["difference"] < 0) == (loss >= 0)
        met = np.all([row["within_margin"] for row in rows]) if self.margin else met
        low, high = (first[end + SUFFIXES[first["scope"]]] for end in ("low", "high"))
        return bool(met), (high - low) / 2, low <= -loss <= high


_KNOWN = {"threshold": THRESHOLD, "curve": "weibull"}
_ADAPTIVE = {"adaptive": {"trials": 40}}
_CONCURRENT = {
    "conditions": [{"kind": "aid", "findings": "aid.csv", "reading": "concurrent"}],
    "sessions": {"count": 2, "min_gap": "28 days"},
}
TRIALS = (
    Trial("Threshold, fixed", 16, 5, {"kind": "same-different", "controls": 1}, _KNOWN),
    Trial("Threshold, adaptive", 16, 5, {"kind": "original-revealed"} | _ADAPTIVE, _KNOWN),
    Trial("Threshold, adaptive 2afc", 16, 5, {"kind": "2afc"} | _ADAPTIVE, _KNOWN, width=0.35),
    Trial("Marking, loss", 32, 5, MARKING_TASK, {"sensitivity_loss": 0.15}, [4, 8]),
    Trial(
        "Marking, non-inferiority",
        *(32, 5, MARKING_TASK | {"omit_levels": 1}, {"sensitivity_loss": 0}, [4, 6, 8], 0.15),
    ),
    Trial("ROC, loss", 40, 4, ROC_TASK, {"auc_loss": 0.12}, [8]),
    Trial("ROC, non-inferiority", 40, 4, ROC_TASK, {"auc_loss": 0}, [8], 0.12),
    Trial("ROC, loss, these readers", 40, 3, ROC_TASK, {"auc_loss": 0.1}, [8], scope="fixed"),
    Trial(
        "Visually lossless",
        *(20, 5, {"kind": "same-different", "controls": 1}, {"threshold": 7}, [4, 8]),
        aim="visually-lossless",
        width=0.2,
    ),
    Trial(
        "Sensitivity, loss", 40, 4, CALL_TASK, {"specificity": 0.8, "sensitivity_loss": 0.25}, [8]
    ),
    Trial("Visual grading, loss", 16, 4, GRADING_TASK, {"score_loss": 0.45}, [8]),
    Trial("Comparative rating, loss", 16, 4, COMPARISON_TASK, {"score_loss": 0.45}, [8]),
    Trial(
        "ROC, split plot of 2", 48, 6, ROC_TASK, {"auc_loss": 0.14}, [8], changes={"split_plot": 2}
    ),
    Trial(
        "ROC, sequential aid",
        *(40, 4, ROC_TASK, {"aid_gain": 0.05}),
        changes={"conditions": [{"kind": "aid", "findings": "aid.csv", "reading": "sequential"}]},
    ),
    Trial("ROC, concurrent aid", 40, 4, ROC_TASK, {"aid_gain": 0.1}, changes=_CONCURRENT),
    Trial("Marking, concurrent aid", 32, 5, MARKING_TASK, {"aid_gain": 0.1}, changes=_CONCURRENT),
)
