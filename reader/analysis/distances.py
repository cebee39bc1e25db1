"""The recorded viewing distances, against the range that the protocol states."""

import pandas as pd

from reader.analysis import wording
from reader.analysis.data import StudyData, in_order
from reader.analysis.section import Section, Table


def viewing_range(data: StudyData) -> tuple[float, float] | None:
    """The protocol's nearest and farthest distance in centimetres, if it gives them."""
    ends = (data.protocol.get("display") or {}).get("viewing_range_cm")
    return (ends[0], ends[1]) if ends else None


def add_distance_check(section: Section, data: StudyData, trials: pd.DataFrame) -> None:
    """Add each reader's ``trials`` within and outside the range, and warn of any outside it."""
    if (ends := viewing_range(data)) is None or trials.empty:
        return
    distance, stated = trials["viewing_distance_cm"], f"{ends[0]:g} to {ends[1]:g} cm"
    within = distance.between(*ends)
    counted = trials.assign(within=within, outside=distance.notna() & ~within, none=distance.isna())
    frame = counted.groupby("reader").agg(
        nearest_cm=("viewing_distance_cm", "min"),
        farthest_cm=("viewing_distance_cm", "max"),
        within=("within", "sum"),
        outside=("outside", "sum"),
        not_recorded=("none", "sum"),
    )
    frame = frame.loc[in_order(trials["reader"])].reset_index()
    shown = frame.set_axis(
        ["Reader", "Nearest (cm)", "Farthest (cm)", "Within", "Outside", "Not recorded"], axis=1
    )
    note = "Distances are those entered on the instruction screen, and are not measured."
    if usual := data.protocol["display"].get("viewing_distance_cm"):
        note += f" Where a reader entered none, the protocol's {usual:g} cm was recorded."
    caption = f"Trials by viewing distance, relative to the protocol's range of {stated}."
    section.body.append(Table("distances", caption, frame, shown=shown, note=note))
    section.results["viewing_distances"] = frame
    if outside := int(frame["outside"].sum()):
        names = wording.readers(list(frame.loc[frame["outside"] > 0, "reader"]), most=4)
        section.warnings.append(
            f"The viewing distance was outside the protocol's range of {stated} in {outside:,} of "
            f"{wording.count(len(trials), 'trial')} ({names}). Those trials remain in the "
            "analysis."
        )
    if unknown := int(frame["not_recorded"].sum()):
        section.notes.append(
            f"No viewing distance was recorded in {unknown:,} of "
            f"{wording.count(len(trials), 'trial')}, so the range could not be checked there."
        )
