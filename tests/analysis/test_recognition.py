"""The analysis of recognition tasks, against plain arithmetic and against awkward readers."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from reader.analysis.data import StudyData
from reader.analysis.recognition.report import analyse
from tests.analysis.stops import stop_table


def table(*arguments, **options):
    return stop_table(np.random.default_rng(1), *arguments, **options)


def section_of(rows):
    (section,) = analyse(StudyData.from_frames({"responses": rows}))
    return section


def test_the_ratio_and_its_limits_are_those_of_a_plain_jackknife():
    rows = table([1, 0.6], cases=21)

    def log_ratio(part):
        means = np.log(part["stop_bpp"]).groupby([part["codec"], part["reader"]]).mean()
        return (means["jpeg2000"] - means["jpeg"]).mean()

    left_out = [log_ratio(rows[rows["image"] != name]) for name in rows["image"].unique()]
    half = stats.t.ppf(0.975, 20) * np.sqrt(20 * np.var(left_out))
    section = section_of(rows)
    found = section.results["differences"].iloc[0]
    wanted = np.exp(log_ratio(rows) + np.array([0, -half, half]))
    assert found[["ratio", "low_fixed_readers", "high_fixed_readers"]].tolist() == pytest.approx(
        wanted
    )
    assert wanted[1] < 0.6 < wanted[2]
    assert f"JPEG 2000 needed {wanted[0]:.2f} times the rate of JPEG (" in section.headlines[1]


def test_the_sentence_turns_the_ratio_towards_the_codec_that_needed_least():
    section = section_of(table([0.5, 1]))
    ratio = section.results["differences"]["ratio"].iloc[0]
    assert f"JPEG needed {1 / ratio:.2f} times the rate of JPEG 2000" in section.headlines[1]


def test_a_stream_that_ends_first_is_counted_and_said():
    rows = table([3, 1], end=0.25)
    section, ended = section_of(rows), rows.groupby("codec")["ran_to_end"].sum()
    codecs = section.results["codecs"]
    assert codecs["censored"].tolist() == ended.tolist()
    assert codecs["median_bpp"].isna().tolist() == [True, False]
    assert "at least" in section.headlines[0].partition("JPEG 2000")[2]
    assert f"{ended['jpeg']} of 80 trials with JPEG" in section.warnings[0]


def test_a_shorter_stream_gives_its_codec_no_advantage():
    rows = table([1, 1], end=0.3).assign(ran_to_end=1)
    rows[["bpp", "achieved_bpp", "stop_bpp"]] = np.where(rows[["codec"] * 3] == "jpeg", 0.1, 0.3)
    section = section_of(rows)
    assert section.results["codecs"]["bpp"].tolist() == pytest.approx([0.1, 0.1])
    assert section.headlines[0].startswith("No reader stopped")
    assert [flag.reason for flag in section.flags] == [
        "let 40 of 40 transmissions run to the end"
    ] * 4


def test_stopping_early_by_guessing_is_no_win():
    section = section_of(table([1, 0.5], errors=[0.03, 0.45]))
    assert "JPEG 2000 sooner than JPEG but were wrong more often" in section.warnings[0]
    assert section.headlines[2].endswith("the codecs differed in this.")


def test_a_trial_seen_twice_is_left_out_and_a_paused_one_is_kept():
    rows = table([1, 1]).assign(shown_again=0, interruptions=0, late_frames=0)
    rows.loc[0, ["shown_again", "stop_bpp"]] = 1, 1e-4
    rows.loc[1, ["interruptions", "late_frames", "longest_delay_ms"]] = 2, 1, 40
    section = section_of(rows)
    assert section.results["codecs"].equals(section_of(rows[1:]).results["codecs"])
    assert "1 trial that a crash interrupted" in section.warnings[0]
    assert "Not interrupted" in section.tables["subsets"].shown
    assert "at most 40 ms" in " ".join(section.notes)


@pytest.mark.parametrize(
    "rows",
    [
        table([1], readers=1),
        table([1, 2, 3], readers=1, cases=2),
        table([1, 2], readers=2, cases=1),
        table([1, 2], readers=6, cases=6).assign(correct=np.nan),
    ],
    ids=["one codec", "one reader", "one case", "no truth"],
)
def test_thin_data_gives_a_report_with_no_nan(rows):
    section = section_of(rows)
    shown = [each.shown.to_string(na_rep="") for each in section.tables.values()]
    assert "nan" not in " ".join([*section.headlines, *shown]).casefold()
    section.figures["stops"].draw(canvas := Figure())
    assert canvas.legends


def test_a_table_without_the_stops_says_which_column_it_needs():
    section = section_of(table([1, 2]).drop(columns="stop_bpp"))
    assert '"stop_bpp"' in section.warnings[0]
    assert section.key_result is None


def test_an_interval_beside_an_adjusted_p_value_is_called_unadjusted():
    assert "unadjusted 95" in section_of(table([1, 0.6, 0.8])).headlines[1]
    assert "adjusted" not in section_of(table([1, 0.6])).headlines[1]


def test_the_note_speaks_of_parentheses_only_if_the_table_has_them():
    for rows, has in ((table([1, 0.6]), True), (table([1, 0.6], readers=1, cases=2), False)):
        codecs = section_of(rows).key_result.table
        assert ("(" in "".join(codecs.shown["Bits per pixel at the stop"])) == has
        assert ("In parentheses" in codecs.note) == has
