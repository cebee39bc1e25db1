"""What did not go as the protocol said."""

from reader.analysis import wording
from reader.analysis.data import StudyData
from reader.analysis.section import Section, Table


def deviations_section(data: StudyData) -> Section:
    """Overrides, amendments, withdrawals, late frames and the warnings from preparation."""
    section = Section("deviations", "Deviations", appendix=True)
    logged = data.frames["deviations"]
    if len(logged):
        shown = logged[["time", "reader", "session", "kind", "detail"]].rename(
            columns=str.capitalize
        )
        shown["Time"] = shown["Time"].str.slice(0, 16).str.replace("T", " ")
        caption = "All logged deviations from the protocol. Times are UTC."
        section.body.append(Table("log", caption, logged, shown=shown))
    elif data.protocol:
        section.body.append("No deviation from the protocol was logged.")
    else:
        section.body.append("The table came with no protocol or log, so deviations are unknown.")
    section.notes += [*data.notes, *withdrawals(data)]
    late = data.responses["late_frames"] > 0
    if late.any():
        section.notes.append(
            f"In {wording.count(late.sum(), 'trial')} of {len(late):,}, the display showed a "
            "frame late, which makes flicker uneven."
        )
    warnings = [str(warning) for warning in data.info.get("warnings") or ()]
    section.notes += [f"When the study was prepared: {warning}" for warning in warnings]
    section.results = {"log": logged, "withdrawn": data.withdrawn, "warnings": warnings}
    return section


def withdrawals(data: StudyData) -> list[str]:
    """A sentence for each withdrawn reader whose answers have not been left out on request."""
    answers = data.responses["reader"].value_counts()
    return [
        f"Reader {reader} withdrew{f' ({reason})' if reason else ''}; "
        + (
            f"the analysis includes their {wording.count(answers[reader], 'answer')}."
            if reader in answers
            else "they had given no answer."
        )
        for reader, reason in data.withdrawn.items()
        if reader not in data.info.get("left_out", ())
    ]
