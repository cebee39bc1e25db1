"""Kim's analysis of one block of a yes/no task."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.data import in_order
from reader.analysis.flicker import citations
from reader.analysis.flicker.agreement import majority, non_monotonic, threshold_ranges
from reader.analysis.flicker.blocks import Block, LevelSeries
from reader.analysis.flicker.level_report import range_words
from reader.analysis.section import Section, Table
from reader.stats.agreement import Kappa, fleiss_kappa
from reader.stats.estimate import Floats


def add_agreement(section: Section, block: Block) -> None:
    """Add kappa, non-monotonic answers and each image's threshold range."""
    # Without controls, as in Kim's study, these are the main results.
    alpha, appendix = block.alpha, block.controls is not None
    summaries, ranges = [], []
    for series in block.series:
        images = in_order(series.rows["image"])
        answers = _answers(block, series, images)
        positive, answered = (answers == 1).sum(axis=1), (~np.isnan(answers)).sum(axis=1)
        group = series.rows.groupby("image")["group"].first()[images].to_numpy()
        kappa = fleiss_kappa(
            np.column_stack([positive.ravel(), (answered - positive).ravel()]),
            images=np.repeat(group, len(series.levels)),
            alpha=alpha,
        )
        if kappa is None and len(block.readers) > 1:
            why = "every answer is the same" if answered.max() > 1 else "no pair has two readers"
            section.notes.append(f"{series.title}: kappa is undefined, because {why}.")
        pooled = majority(positive, answered)
        summaries.append(_summary(series, kappa, answers, pooled))
        if not np.isnan(series.positions).any():
            ranges.append(_image_ranges(series, images, pooled))
    if len(block.readers) == 1:
        section.notes.append(
            "Kappa needs two readers; the majority answer here is that of the only reader."
        )
    if series_repeats := int(_repeats(block).sum()):
        section.notes.append(
            f"{wording.count(series_repeats, 'answer')} repeated a pair that the same reader had "
            "already judged. Agreement and majorities use the first answer; the other analyses "
            "use all answers."
        )
    frame = pd.DataFrame(summaries)
    section.body.append(replace(_agreement_table(frame, alpha), appendix=appendix))
    section.results["agreement"] = frame
    citations.AGREEMENT.add_to(section)
    if ranges:
        _add_ranges(section, pd.concat(ranges, ignore_index=True), appendix)


def _repeats(block: Block) -> pd.Series:
    rows = block.rows[block.rows["codec"] != "original"]
    return rows.duplicated(["reader", "image", "condition"])


def _answers(block: Block, series: LevelSeries, images: list[str]) -> Floats:
    """(images, readers, levels): 1 for a difference seen, 0 for none, NaN for no answer."""
    answers = np.full((len(images), len(block.readers), len(series.levels)), np.nan)
    index = pd.Index(images)
    for place, level in enumerate(series.levels):
        rows = level.rows.sort_values(["session", "trial"], kind="stable")
        rows = rows.drop_duplicates(["reader", "image"])
        image = index.get_indexer(pd.Index(rows["image"]))
        answers[image, rows["reader_index"], place] = 1 - rows["score"]
    return answers


def _summary(
    series: LevelSeries, kappa: Kappa | None, answers: Floats, pooled: Floats
) -> dict[str, object]:
    found = asdict(kappa) if kappa else {}
    return {
        "treatment": series.name,
        "kappa": found.get("value", np.nan),
        **{name: np.nan if found.get(name) is None else found[name] for name in ("low", "high")},
        **{name: np.nan if found.get(name) is None else found[name] for name in ("z", "p")},
        "pairs": int((~np.isnan(pooled)).sum()),
        "pairs_different_by_majority": int((pooled == 1).sum()),
        "image_reader_series": int(((~np.isnan(answers)).sum(axis=2) > 1).sum()),
        "non_monotonic_series": int(non_monotonic(answers).sum()),
        "images": len(pooled),
        "non_monotonic_images": int(non_monotonic(pooled).sum()),
    }


def _agreement_table(frame: pd.DataFrame, alpha: float) -> Table:
    def share(part: float, whole: float) -> str:
        if not whole:
            return wording.MISSING
        return f"{part:,} of {whole:,} ({wording.percent(part / whole, 1)})"

    shown = pd.DataFrame(
        {
            "Codec": wording.codec_name(row["treatment"]),
            "Kappa": wording.fixed(row["kappa"]),
            f"{wording.confidence_level(alpha)} CI": wording.interval(row["low"], row["high"]),
            "Pairs different by majority": share(row["pairs_different_by_majority"], row["pairs"]),
            "Non-monotonic, single readers": share(
                row["non_monotonic_series"], row["image_reader_series"]
            ),
            "Non-monotonic, majority": share(row["non_monotonic_images"], row["images"]),
        }
        for row in frame.to_dict("records")
    )
    note = (
        "Fleiss' kappa is calculated over the pairs of all levels, as in Kim et al., so a wide "
        "range of levels increases it. Its confidence interval is for these readers. An image's "
        "answers are non-monotonic when a difference is seen at one level and not at a stronger "
        "one."
    )
    return Table("agreement", "Agreement between readers.", frame, shown=shown, note=note)


def _image_ranges(series: LevelSeries, images: list[str], pooled: Floats) -> pd.DataFrame:
    lower, upper = threshold_ranges(pooled)
    ends = np.append(series.positions, np.nan)
    return pd.DataFrame(
        {
            "treatment": series.name,
            "image": images,
            "range": [
                range_words(
                    series, None if low < 0 else low, high if high < len(ends) - 1 else None
                )
                for low, high in zip(lower.tolist(), upper.tolist(), strict=True)
            ],
            "low": ends[lower],
            "high": ends[upper],
            "non_monotonic": non_monotonic(pooled),
        }
    )


def _add_ranges(section: Section, images: pd.DataFrame, appendix: bool) -> None:
    ordered = images.fillna({"low": 0, "high": np.inf}).sort_values(["treatment", "high", "low"])
    counts = ordered.groupby(["treatment", "range"], sort=False).size().reset_index(name="images")
    counts["share"] = counts["images"] / counts.groupby("treatment")["images"].transform("sum")
    shown = pd.DataFrame(
        {
            "Codec": counts["treatment"].map(wording.codec_name),
            "Threshold range": counts["range"],
            "Images": counts["images"],
            "Proportion": counts["share"].map(wording.percent),
        }
    )
    caption = "Distribution of the images' threshold ranges, according to the majority of readers."
    section.body += [
        Table("image-ranges", caption, counts, shown=shown, appendix=appendix),
        Table("images", "Each image's threshold range", images, in_report=False),
    ]
    section.results["image_ranges"] = counts
