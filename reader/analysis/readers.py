"""Each reader: how much they answered, how fast, from how far, and any reason for doubt."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.data import StudyData, in_order
from reader.analysis.distances import add_distance_check
from reader.analysis.section import Flag, Section, Table
from reader.tasks.declarations import AGAINST_ORIGINAL

# A few quick answers are normal where the difference is obvious.
_TOLERATED_FAST_SHARE = 0.1
_FEWEST_FAST = 3


def trials_in(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each trial. A page, or a rating with several questions, has several answers."""
    repeated = rows.duplicated(["reader", "task", "session", "trial"]) & rows["trial"].notna()
    return rows[~(repeated & ~rows["outcome"].isin(AGAINST_ORIGINAL))]


def revised_trials(rows: pd.DataFrame) -> int:
    """How many trials were redone or revised. The rows hold the last answer to each."""
    return int((trials_in(rows)["revisions"] > 0).sum())


def completion(data: StudyData) -> pd.DataFrame:
    """Each reader's trials ``answered`` and ``planned``; the latter is NaN with no schedule."""
    everyone = [*data.readers, *data.info.get("readers", ())]
    names = [name for name in in_order(everyone) if name not in data.info.get("left_out", ())]
    sessions = data.frames["sessions"].groupby("reader")[["trials", "answered"]].sum()
    answered = sessions["answered"].combine_first(
        trials_in(data.responses).groupby("reader").size()
    )
    return pd.DataFrame(
        {
            "reader": pd.Series(names, dtype="str"),
            "answered": answered.reindex(names).fillna(0).to_numpy(dtype=int),
            "planned": sessions["trials"].reindex(names).to_numpy(dtype=float),
        }
    )


def unfinished(data: StudyData) -> str:
    """A sentence if readers who have not withdrawn have trials left; else empty."""
    rows = completion(data).dropna()
    rows = rows[~rows["reader"].isin(list(data.withdrawn))]
    behind = rows[rows["answered"] < rows["planned"]]
    if behind.empty:
        return ""
    return (
        f"The study is unfinished: {int(rows['answered'].sum()):,} of "
        f"{int(rows['planned'].sum()):,} trials are answered, with some left for "
        f"{wording.readers(list(behind['reader']))}. These results are interim, and stopping "
        "because of them would overstate their significance."
    )


def readers_section(data: StudyData, flags: Sequence[Flag]) -> Section:
    """The appendix on readers. ``flags`` are those that the analyses raised."""
    section = Section("readers", "Readers", appendix=True)
    times = _times(data)
    section.flags = list(
        dict.fromkeys([*flags, *_fast_flags(times, data.settings.fastest_seconds)])
    )
    people = completion(data)
    revised = {name: revised_trials(rows) for name, rows in data.responses.groupby("reader")}
    people["revised"] = people["reader"].map(revised).fillna(0).astype(int)
    people["withdrawn"] = people["reader"].isin(list(data.withdrawn))
    people["flagged"] = people["reader"].isin([flag.reader for flag in section.flags])
    if len(people):
        section.body.append(_people_table(people, data))
    if times[["mean_seconds", "mean_distance_cm"]].notna().any(axis=None):
        section.body.append(_times_table(times, data.settings.fastest_seconds))
    add_distance_check(section, data, trials_in(data.responses))
    if section.flags:
        frame = pd.DataFrame(map(asdict, section.flags)).sort_values("reader", kind="stable")
        note = (
            "They remain in every analysis. To assess a reader's influence, repeat the analysis "
            "with --without."
        )
        shown = frame.rename(columns=str.capitalize)
        section.body.append(Table("flags", "Flagged readers.", frame, shown=shown, note=note))
    elif len(times):
        section.body.append("No reader is flagged.")
    if len(times) and times["mean_seconds"].isna().all():
        section.notes.append(
            "The data has no reading times, so implausibly fast answers could not be identified."
        )
    section.results |= {"readers": people, "times": times, "flags": section.flags}
    return section


def _times(data: StudyData) -> pd.DataFrame:
    rows = trials_in(data.responses)
    rows = rows.assign(fast=rows["seconds"] < data.settings.fastest_seconds)
    frame = rows.groupby(["task", "reader"], as_index=False).agg(
        trials=("seconds", "size"),
        mean_seconds=("seconds", "mean"),
        median_seconds=("seconds", "median"),
        timed=("seconds", "count"),
        too_fast=("fast", "sum"),
        mean_distance_cm=("viewing_distance_cm", "mean"),
        sd_distance_cm=("viewing_distance_cm", "std"),
    )
    tasks = pd.Index(list(dict.fromkeys(task.name for task in data.tasks())))
    keys = (
        pd.Index(data.readers).get_indexer(pd.Index(frame["reader"])),
        tasks.get_indexer(pd.Index(frame["task"])),
    )
    return frame.iloc[np.lexsort(keys)].reset_index(drop=True)


def _fast_flags(times: pd.DataFrame, fastest: float) -> list[Flag]:
    fast = times["too_fast"]
    hasty = times[(fast >= _FEWEST_FAST) & (fast > _TOLERATED_FAST_SHARE * times["timed"])]
    return [
        Flag(
            row["reader"],
            f"answered {row['too_fast']:,} of {row['timed']:,} trials in under {fastest:g} s "
            f"in {row['task']}",
        )
        for row in hasty.to_dict("records")
    ]


def _people_table(people: pd.DataFrame, data: StudyData) -> Table:
    states = []
    for row in people.to_dict("records"):
        words = []
        if row["withdrawn"]:
            reason = data.withdrawn[row["reader"]]
            words.append(f"withdrawn ({reason})" if reason else "withdrawn")
        elif not np.isnan(row["planned"]):
            behind = "unfinished" if row["answered"] else "not started"
            words.append(behind if row["answered"] < row["planned"] else "finished")
        states.append(", ".join(words + ["flagged"] * row["flagged"]) or None)
    shown = pd.DataFrame(
        {
            "Reader": people["reader"],
            "Trials answered": people["answered"],
            "Planned": people["planned"],
            "Answered again": people["revised"] if people["revised"].any() else None,
            "Status": states,
        }
    )
    return Table("completion", "Trials answered.", people, shown=shown.dropna(axis=1, how="all"))


def _times_table(times: pd.DataFrame, fastest: float) -> Table:
    parts = []
    for task, rows in times.groupby("task", sort=False):
        means = rows[["mean_seconds", "median_seconds", "mean_distance_cm"]].mean()
        parts.append(rows)
        if len(rows) > 1:
            parts.append(pd.DataFrame([{"task": task, "reader": "Mean", **means.to_dict()}]))
    rows = pd.concat(parts, ignore_index=True)
    shown = pd.DataFrame({"Task": rows["task"], "Reader": rows["reader"], "Trials": rows["trials"]})
    if rows["mean_seconds"].notna().any():
        shown["Mean time (s)"] = [wording.fixed(each, 1) for each in rows["mean_seconds"]]
        shown["Median (s)"] = [wording.fixed(each, 1) for each in rows["median_seconds"]]
        shown[f"Under {fastest:g} s"] = rows["too_fast"]
    if rows["mean_distance_cm"].notna().any():
        shown["Viewing distance (cm)"] = [
            wording.fixed(mean, 0) + (f" ± {wording.fixed(sd, 1)}" if sd > 0 else "")
            for mean, sd in zip(rows["mean_distance_cm"], rows["sd_distance_cm"], strict=True)
        ]
    return Table("times", "Time per trial, and viewing distance (mean ± SD).", times, shown=shown)
