"""The report on a recognition task: which codec lets readers answer soonest, and at what cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison.differences import SUFFIXES
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.methods import DORFMAN_1992, add_weakness
from reader.analysis.comparison.sections import new_section, rows_of, split
from reader.analysis.data import StudyData, scope_for
from reader.analysis.recognition import tables
from reader.analysis.recognition.stops import Stops, restricted
from reader.analysis.section import Flag, KeyResult, Section
from reader.tasks.declarations import TaskOutcome

_SAID_PEARLMAN_1996 = (
    "Said A, Pearlman WA. A new, fast, and efficient image codec based on set partitioning in "
    "hierarchical trees. IEEE Trans Circuits Syst Video Technol 1996;6:243-250."
)
_STREAMS = {
    "jpeg": "progressive JPEG, in six scans by spectral selection and successive approximation",
    "jpeg2000": "JPEG 2000 in order of {progression}, decoded up to the last whole packet",
    "spiht": "SPIHT without arithmetic coding (Said and Pearlman 1996)",
}
# These decide only when the report warns or flags, never a number.
_TOLERATED_SHARE = 0.1
_FEWEST_TO_FLAG = 8


def analyse(data: StudyData) -> list[Section]:
    """A section for each recognition task and image set."""
    sections, results = [], []
    for labels, rows in split(rows_of(data, TaskOutcome.RECOGNITION), "task", "image_set"):
        section = new_section("recognition", "Recognition", labels)
        sections.append(section)
        if len(usable := _usable(section, rows)):
            result = _fill(section, data, restricted(usable))
            named = (f"{', '.join(labels)}: " * bool(labels) + each for each in result.sentences)
            results.append(replace(result, sentences=(*named,)))
    if results:
        firsts = (each.sentences[0] for each in results)
        sections[0].key_result = replace(
            results[0],
            sentences=(*firsts, *results[0].sentences[1:]),
            tasks=tuple(task for each in results for task in each.tasks),
        )
    return sections


def _usable(section: Section, rows: pd.DataFrame) -> pd.DataFrame:
    again, unknown = rows["shown_again"] == 1, ~(rows["stop_bpp"] > 0)
    section.results["shown_again"] = int(again.sum())
    if again.any():
        section.warnings.append(
            f"Left out: {wording.count(again.sum(), 'trial')} that a crash interrupted, so that "
            "the reader saw the image a second time."
        )
    if unknown.any():
        section.warnings.append(
            f"Left out: {wording.count(unknown.sum(), 'trial')} with no rate above 0 in the column "
            '"stop_bpp".'
        )
    return rows[~again & ~unknown]


def _fill(section: Section, data: StudyData, rows: pd.DataFrame) -> KeyResult:
    if data.settings.reference is None:  # It would be whichever codec was answered first.
        rows = rows.assign(is_reference=False)
    grid = CaseGrid.of(rows)
    stops = Stops(grid, data.settings.alpha, scope_for(data.settings.readers, len(grid.readers)))
    whom = wording.scope_name(stops.scope) if grid.readers[1:] else "this reader"
    table, figure = tables.codec_table(stops, whom), tables.stop_figure(stops)
    section.body += [f"The results cover {grid.size}.", table, figure]
    section.results["codecs"] = stops.codecs
    section.headlines += [_rates_sentence(stops)]
    if grid.conditions[1:]:
        _add_comparisons(section, stops)
    section.headlines += [_errors_sentence(stops)]
    section.body.append(tables.reader_table(stops))
    _add_censoring(section, stops)
    _add_display(section, grid.rows)
    section.flags += _flags(grid.rows)
    _add_methods(section, data, stops)
    return KeyResult(table, figure, tuple(section.headlines), (rows["task"].iloc[0],))


def _rates_sentence(stops: Stops) -> str:
    if stops.grid.rows["censored"].all():
        return (
            "No reader stopped an image before its stream ended, so the rate needed is not known."
        )
    names, ordered = tables.names_of(stops), stops.codecs.sort_values("bpp").to_dict("records")
    parts = [
        f"{'at least ' * (each['censored'] > _TOLERATED_SHARE * each['trials'])}"
        f"{wording.number(each['bpp'], 2)}{' bits per pixel' * (each is ordered[0])} with "
        f"{names[each['condition']]}"
        for each in ordered
    ]
    return f"To answer, readers needed on average {wording.listed(parts, most=6)}."


def _add_comparisons(section: Section, stops: Stops) -> None:
    ratios, rows = tables.rate_table(stops), stops.grid.rows
    section.headlines.append(_comparison_sentence(stops, ratios.frame))
    section.body.append(ratios)
    section.results["differences"] = ratios.frame
    kept = {
        "Correct answers": rows["correct"] == 1,
        "Not interrupted": ~(rows["interruptions"] > 0),
    }
    if rows["correct"].notna().any():
        section.body.append(tables.error_table(stops))
        section.results["error_differences"] = stops.errors.frame
    subsets = {
        label: stops.compared(stops.grid.array(np.log(rows["rate"]).where(chosen)))
        for label, chosen in kept.items()
        if chosen.any() and not chosen.all()
    }
    if subsets:
        section.body.append(tables.subset_table(stops, subsets))
    _add_trade_off(section, stops)
    add_weakness(section, [stops.rates])
    if stops.rates.scope == "random":
        section.notes.append(
            "A reader has different cases under each codec, and the method for readers in general "
            "counts that as variation between readers. So its comparisons are conservative."
        )


def _comparison_sentence(stops: Stops, ratios: pd.DataFrame) -> str:
    """The codec that needed least, against each of the others."""
    names, suffix = tables.names_of(stops), SUFFIXES[stops.rates.scope]
    best = stops.codecs.sort_values("bpp")["condition"].iloc[0]
    level, less, alike = wording.confidence_level(stops.alpha), [], []
    for row in ratios.dropna(subset=f"p{suffix}").to_dict("records"):
        if best not in (row["condition"], row["against"]):
            continue
        other, power = (row["against"], 1) if row["condition"] == best else (row["condition"], -1)
        ratio, p = row["ratio"] ** power, wording.p_phrase(row[f"p_holm{suffix}"])
        low, high = sorted(row[f"{end}{suffix}"] ** power for end in ("low", "high"))
        limits = f"{level} CI {wording.interval(low, high)}; {p}"
        if len(ratios) > 1:
            # The interval may exclude 1 where the adjusted test finds nothing.
            limits = f"unadjusted {level} CI {wording.interval(low, high)}; adjusted {p}"
        if row["differs"]:
            less.append(f"{wording.fixed(ratio)} times the rate of {names[other]} ({limits})")
        else:
            alike.append(f"{names[other]} (ratio {wording.fixed(ratio)}; {limits})")
    parts = [f"needed {wording.listed(less, most=4)}"] if less else []
    parts += [f"was not shown to differ from {wording.listed(alike, most=4)}"] if alike else []
    if not parts:
        return "The stops are too few, or too alike, to compare the codecs."
    return f"For {stops.rates.whom()}, {names[best]} {', and '.join(parts)}."


def _errors_sentence(stops: Stops) -> str:
    names, scored = tables.names_of(stops), stops.codecs[stops.codecs["scored"] > 0]
    if scored.empty:
        return "The truth is not known, so an early stop cannot be distinguished from a guess."
    shares = (
        f"{wording.percent(each['error_rate'])} with {names[each['condition']]}"
        for each in scored.sort_values("bpp").to_dict("records")
    )
    verdict = ""
    if len(scored) > 1 and stops.errors.primary["p"].notna().any():
        differs = stops.errors.frame["differs"].any()
        verdict = "; the codecs differed in this" if differs else "; no difference was shown"
    return f"The proportion of wrong answers was {wording.listed(shares, most=6)}{verdict}."


def _add_trade_off(section: Section, stops: Stops) -> None:
    names, rates, errors = tables.names_of(stops), stops.rates.frame, stops.errors.frame
    opposed = errors["differs"] & (rates["difference"] * errors["difference"] < 0)
    for row in rates[opposed].to_dict("records"):
        pair = [names[row["condition"]], names[row["against"]]]
        sooner, later = pair if row["difference"] < 0 else pair[::-1]
        section.warnings.append(
            f"Readers stopped {sooner} sooner than {later} but were wrong more often, so the "
            "lower rate does not show that it is the better codec."
        )


def _add_censoring(section: Section, stops: Stops) -> None:
    names, codecs = tables.names_of(stops), stops.codecs[stops.codecs["censored"] > 0]
    if codecs.empty:
        return
    counts = (
        f"{each['censored']:,} of {wording.count(each['trials'], 'trial')} with "
        f"{names[each['condition']]}"
        for each in codecs.to_dict("records")
    )
    many = (codecs["censored"] > _TOLERATED_SHARE * codecs["trials"]).any()
    (section.warnings if many else section.notes).append(
        f"The stream ended before the reader stopped it in {wording.listed(counts, most=6)}. "
        "These count as stopped at the end, so the rate needed is underestimated there."
    )


def _add_display(section: Section, rows: pd.DataFrame) -> None:
    late, paused = int((rows["late_frames"] > 0).sum()), int((rows["interruptions"] > 0).sum())
    longest, trials = rows["longest_delay_ms"].max(), wording.count(len(rows), "trial")
    section.results["display"] = {
        "late_trials": late,
        "late_frames": rows["late_frames"].sum(),
        "longest_delay_ms": longest,
        "interrupted_trials": paused,
    }
    if late:
        (section.warnings if late > _TOLERATED_SHARE * len(rows) else section.notes).append(
            f"In {late:,} of {trials}, a frame was displayed one screen refresh or more after its "
            f"scheduled time, by at most {wording.fixed(longest, 0)} ms. No frame was skipped."
        )
    elif longest > 0:
        section.body.append("Every frame reached the screen within one refresh of its time.")
    if paused:
        section.notes.append(
            f"In {paused:,} of {trials}, the transmission was paused, which gave the reader time "
            "to think. These trials remain in the analysis."
        )


def _flags(rows: pd.DataFrame) -> Iterator[Flag]:
    for reader, own in rows.groupby("reader"):
        ended, wrong, scored = (
            own["censored"].sum(),
            (own["correct"] == 0).sum(),
            own["correct"].count(),
        )
        if len(own) >= _FEWEST_TO_FLAG and 2 * ended > len(own):
            yield Flag(str(reader), f"let {ended:,} of {len(own):,} transmissions run to the end")
        if scored >= _FEWEST_TO_FLAG and 2 * wrong >= scored:
            yield Flag(str(reader), f"was wrong in {wrong:,} of {scored:,} recognition trials")


def _add_methods(section: Section, data: StudyData, stops: Stops) -> None:
    read = (
        {"progression": "quality", **table}
        for table in data.protocol.get("conditions") or ()
        if (table.get("name") or table.get("codec")) in stops.grid.treatments
    )
    streams = dict.fromkeys(
        _STREAMS[t["codec"]].format(**t) for t in read if t["codec"] in _STREAMS
    )
    if streams:
        section.methods.append(f"The embedded streams were {'; '.join(streams)}.")
        section.references += [_SAID_PEARLMAN_1996] * (_STREAMS["spiht"] in streams)
    section.methods += [
        "Following the response-time method of Cen (reviewed by Smutek 2005), the rate needed was "
        "the bits per pixel received for the frame on the screen at the stop, whether the answer "
        "was right or wrong; it includes the reader's reaction time.",
        "Rates were restricted to the length of each case's shortest stream, and analysed as "
        "logarithms; a trial that was not stopped by then counted as stopped there.",
        "Each reader's mean log rate and proportion of wrong answers under each codec were "
        "analysed by the method of Obuchowski and Rockette (1995), with the degrees of freedom of "
        "Hillis (2007) and covariances from a jackknife over patients, and for these readers with "
        "Student's t on the jackknife variance (Dorfman et al. 1992).",
        "Limits for a proportion of wrong answers were those of Korn and Graubard (1998).",
    ]
    section.references += [
        references.SMUTEK_2005,
        references.OBUCHOWSKI_ROCKETTE_1995,
        DORFMAN_1992,
    ]
    section.references += [references.HILLIS_2007, references.KORN_GRAUBARD_1998]
    if stops.grid.conditions[2:]:
        section.methods.append(
            "P values were adjusted over all pairs of codecs (Holm 1979), separately for rates "
            "and errors."
        )
        section.references.append(references.HOLM_1979)
