"""What stands beside the main result: the size of the study, and reasons to doubt it."""

from collections.abc import Sequence

from reader.analysis import wording
from reader.analysis.data import StudyData
from reader.analysis.deviations import withdrawals
from reader.analysis.readers import completion, revised_trials, unfinished
from reader.analysis.section import Flag, Section

_MOST_ON_FIRST_PAGE = 6
_MOST_FLAGS_SPELT_OUT = 4


def warnings(data: StudyData, sections: Sequence[Section]) -> list[str]:
    """Whatever undoes or limits a verdict, the gravest first."""
    altered = data.frames["deviations"]["kind"].eq("altered").any()
    found = [
        "The stored answers differ from those originally recorded: see Deviations."
        if altered
        else "",
        unfinished(data) if len(data.responses) else "No trial has been answered yet.",
        *(line for section in sections if not section.appendix for line in section.warnings),
        *(line for section in sections if section.key == "readers" for line in section.warnings),
        *data.notes,
        *withdrawals(data),
    ]
    return list(dict.fromkeys(filter(None, found)))


def first_page_warnings(every: Sequence[str]) -> list[str]:
    """As many as a page has room for. Each is also in its own section, or under Deviations."""
    if len(every) <= _MOST_ON_FIRST_PAGE:
        return list(every)
    shown = every[: _MOST_ON_FIRST_PAGE - 1]
    return [*shown, f"{len(every) - len(shown)} more are in the Results and under Deviations."]


def minor_warnings(data: StudyData, sections: Sequence[Section]) -> list[str]:
    """Flags and logged deviations, which the first page only counts."""
    flags = _flags(sections)
    if len(flags) > _MOST_FLAGS_SPELT_OUT:
        names = wording.readers(_flagged(flags))
        cautions = [f"Flagged readers, who remain in the analysis: {names}. See Readers."]
    else:
        cautions = [
            f"Reader {flag.reader} {flag.reason.rstrip('.')}, and remains in the analysis."
            for flag in flags
        ]
    if logged := len(data.frames["deviations"]):
        amount = wording.count(logged, "deviation is", "deviations are")
        cautions.append(f"{amount} logged. See Deviations.")
    return cautions


def study_facts(data: StudyData, sections: Sequence[Section]) -> dict[str, str]:
    """Labelled values for the head of the report. Those that do not apply are left out."""
    rows = data.responses
    days = sorted({time[:10] for time in rows["answered"].unique() if time[4:5] == "-"})
    patients = rows["patient"][rows["patient"] != ""].nunique()
    revised, logged = revised_trials(rows), len(data.frames["deviations"])
    kinds = {each.get("case", "image") for each in data.protocol.get("images", {}).values()}
    facts = {
        "Readers": f"{len(data.readers):,}",
        "Patients": f"{patients:,}" if patients else "",
        "Cases" if kinds - {"image"} else "Images": f"{rows['image'].nunique():,}",
        "Trials": f"{completion(data)['answered'].sum():,}",
        "Answered again": f"{revised:,}" if revised else "",
        "Reading dates": ""
        if data.simulated
        else " to ".join(dict.fromkeys((*days[:1], *days[-1:]))),
        "Ratios relative to": (data.ratio_basis or "not stated") * any(rows["ratio"] > 1),
        "Flagged readers": wording.listed(_flagged(_flags(sections)), most=5),
        "Deviations": f"{logged:,}" if logged else "",
    }
    return {label: value for label, value in facts.items() if value}


def _flags(sections: Sequence[Section]) -> list[Flag]:
    return list(dict.fromkeys(flag for section in sections for flag in section.flags))


def _flagged(flags: Sequence[Flag]) -> list[str]:
    return list(dict.fromkeys(flag.reader for flag in flags))
