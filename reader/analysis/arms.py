"""The columns that say which arm a row belongs to, completed for tables that lack some."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from reader.analysis import wording
from reader.core.errors import ReaderError, did_you_mean
from reader.protocol.arms import AID, level_unit
from reader.tasks.declarations import TaskOutcome
from reader.tasks.trial import ORIGINAL

_GIVEN = ["codec", "treatment", "condition", "level_label", "level_unit", "ratio", "bpp", "level"]
RATIO_TOLERANCE = 0.05
_BLUR = "blur"
AID_READINGS = ("concurrent", "sequential")
"""The level labels of an aid's conditions."""
_READING = ["reader", "task", "question", "image", "condition"]


def complete_arms(frame: pd.DataFrame) -> None:
    """Fill in each row's condition, treatment, level, label and unit from those that it has."""
    original = frame["codec"] == ORIGINAL
    frame["ratio"] = frame["ratio"].mask(original, 1.0)
    arm = frame.groupby(_GIVEN, dropna=False, sort=False).ngroup()
    given = frame.loc[~arm.duplicated(), _GIVEN]
    completed = pd.DataFrame(
        [_completed(*row) for row in given.itertuples(index=False)],
        index=arm[given.index].to_numpy(),
        columns=["treatment", "condition", "level_label", "level_unit"],
        dtype="str",
    )
    for column in completed:
        frame[column] = arm.map(completed[column]).astype("str")
    frame["level"] = frame["level"].fillna(frame["ratio"]).fillna(frame["bpp"])


def _completed(
    codec: str,
    treatment: str,
    condition: str,
    label: str,
    unit: str,
    ratio: float,
    bpp: float,
    level: float,
) -> tuple[str, str, str, str]:
    if codec == ORIGINAL:
        return ORIGINAL, condition or ORIGINAL, label, ""
    patterns = ((ratio, "{:g}:1"), (bpp, "{:g} bpp"), (level, "grade {:g}"))
    spelt = [pattern.format(value) for value, pattern in patterns if pd.notna(value)]
    value = next((each for each in (level, ratio, bpp) if pd.notna(each)), None)
    unit = unit or level_unit(value, ratio, bpp)
    if not condition:
        treatment, ending = treatment or codec, label or next(iter(spelt), "")
        # Only blur has grades. The id keeps the word, since scripts find results by it.
        if not label and codec != _BLUR:
            label = ending.replace("grade", "level")
        return treatment, f"{treatment} {ending}".strip(), label or ending, unit
    if treatment or condition == codec or condition.startswith(f"{codec} "):
        treatment = treatment or codec
        return treatment, condition, label or condition.removeprefix(treatment).strip(), unit
    # Two conditions of one codec, with no column of treatments: each ends in the row's own level.
    label = label or next((each for each in spelt if condition.endswith(f" {each}")), "")
    return condition.removesuffix(f" {label}"), condition, label, unit


def arm_labels(frames: Sequence[pd.DataFrame]) -> dict[str, str]:
    """The conditions that go by their label alone: a labelled reference, unordered versions, aids.

    One whose label another condition shares keeps its id, so that no two read alike.
    """
    columns = ["condition", "treatment", "level_label", "ordered"]
    arms = pd.concat([frame[columns].drop_duplicates() for frame in frames]).drop_duplicates()
    labels = {}
    own = arms["level_label"][arms["condition"] == ORIGINAL].replace("", ORIGINAL)
    if len(own):
        labels[ORIGINAL] = " or ".join(dict.fromkeys(own))
    others = arms[arms["condition"] != ORIGINAL].drop_duplicates("condition")
    taken = Counter([*others["level_label"], *others["condition"], *labels.values()])
    for condition, treatment, label, ordered in others.itertuples(index=False):
        if label in AID_READINGS and (others["treatment"] == treatment).sum() == 1:
            labels[condition] = "the aid" if treatment == AID else treatment
        elif label and not ordered and taken[label] == 1:
            labels[condition] = label
    return labels


def missed_ratios(rows: pd.DataFrame) -> list[str]:
    """Such as "2:1 was really 2:1 to 7.3:1", for each level that an image misses by over 5 %."""
    far = (rows["achieved_ratio"] / rows["ratio"] - 1).abs() > RATIO_TOLERANCE
    levels = rows[rows["condition"].isin(rows["condition"][far])].sort_values("ratio")
    return [
        f"{own['level_label'].iloc[0]} was actually "
        f"{wording.extent(own['achieved_ratio'].dropna(), wording.ratio)}"
        for _, own in levels.groupby("condition", sort=False)
    ]


def arms_compared(responses: pd.DataFrame, stimuli: pd.DataFrame) -> pd.DataFrame:
    """A row for each arm and label that was answered on, or that an answer was given against."""
    columns = ["condition", "treatment", "level_label", "ordered", "ratio", "level"]
    own = responses[columns].drop_duplicates(["condition", "level_label"])
    others = [name for name in responses["against"].unique() if name]
    known = stimuli.loc[stimuli["condition"].isin(others), columns]
    bare = pd.DataFrame({"condition": others, "treatment": others, "level_label": "", "ordered": 1})
    bare = bare[~bare["condition"].isin([*own["condition"], *known["condition"]])]
    parts = [own, *(part for part in (known, bare) if len(part))]
    return pd.concat(parts).drop_duplicates(["condition", "level_label"])


def reference_arm(responses: pd.DataFrame, named: str | None) -> str:
    """The condition that is named, or else the original, or else the first treatment's mildest."""
    arms = responses.drop_duplicates("condition")
    conditions = [str(name) for name in arms["condition"]]
    if named is None or not conditions:
        if ORIGINAL in conditions or not conditions:
            return ORIGINAL
        first = arms[arms["treatment"] == arms["treatment"].iloc[0]]
        return str(first.sort_values(["ratio", "level"])["condition"].iloc[0])
    if named in conditions:
        return named
    labelled = responses.drop_duplicates(["condition", "level_label"])
    for column in ("condition", "level_label", "treatment"):
        found = labelled["condition"][labelled[column].str.casefold() == named.strip().casefold()]
        if found.nunique() == 1:
            return str(found.iloc[0])
    conditions = [arm_labels([responses]).get(name, name) for name in conditions]
    raise ReaderError(
        f'The reference "{named}" is not one of the conditions.{did_you_mean(named, conditions)} '
        f"They are {wording.listed(conditions)}."
    )


def pool_identical(frames: Mapping[str, pd.DataFrame]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Count a reading under the mildest version that has the same pixels, and say so."""
    stimuli = frames["stimuli"]
    # A transmission shows frames of its own, whatever the finished version looks like.
    sent = frames["responses"]["outcome"] == TaskOutcome.RECOGNITION
    only_sent = {*frames["responses"]["condition"][sent]} - {
        *frames["responses"]["condition"][~sent]
    }
    twins = stimuli[(stimuli["same_as"] != "") & ~stimuli["condition"].isin(only_sent)]
    if twins.empty:
        return dict(frames), []
    key = ["image", "condition"]
    arm = [*_GIVEN, "achieved_ratio", "achieved_bpp", "ordered"]
    milder = stimuli.set_index(key, drop=False).reindex(
        pd.MultiIndex.from_frame(twins[["image", "same_as"]])
    )
    milder.index = pd.MultiIndex.from_frame(twins[key])
    pooled = dict(frames)
    for name in ("responses", "marks", "detections", "matches"):
        frame = frames[name].copy()
        place = milder.index.get_indexer(pd.MultiIndex.from_frame(frame[key]))
        if name == "responses":
            place[sent] = -1
        for column in (column for column in arm if column in frame):
            frame.loc[place >= 0, column] = milder[column].to_numpy()[place[place >= 0]]
        pooled[name] = frame
    rows = pooled["responses"]
    repeat = rows.groupby(_READING, sort=False).cumcount() + 1
    rows["repeat"] = rows["repeat"].mask(rows["repeat"].notna(), repeat)
    notes = [
        f"{condition} was identical to {name} in {wording.count(len(group), 'image')}. Those "
        f"readings are counted under {name}."
        for (condition, other), group in twins.groupby(["condition", "same_as"], sort=False)
        for name in ["the original" if other == ORIGINAL else other]
    ]
    return pooled, notes
