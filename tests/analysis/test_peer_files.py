"""Files of iMRMC and JAFROC, plain FROC tables, and the newer columns of a table of answers."""

import numpy as np
import pandas as pd
import pytest

from reader.analysis.flicker.blocks import blocks
from reader.analysis.load import load_data
from reader.analysis.roc import calls
from reader.analysis.roc.free_response import FreeResponse
from reader.analysis.roc.report import analyse
from reader.core.errors import ReaderError
from reader.core.spreadsheets import write_xlsx
from reader.study.export.imrmc import write_imrmc
from reader.study.export.jafroc import write_jafroc
from tests.analysis.detection.studies import froc_frames, plain_roc, reference, score_rows, study
from tests.support import shared

IMRMC = ["A study", "NR:1", "BEGIN DATA:", "-1,a,truth,0", "truth,b,0,1", "R,a,M,2", "R, b ,M,5.5"]
FROC = "reader,treatment,case,lesion,rating"


def load(tmp_path, *lines, name="x.csv", encoding="utf-8"):
    (tmp_path / name).write_text("\r\n".join(lines) + "\r\n\r\n", encoding)
    return load_data(tmp_path / name)


def f_of(data):
    (section,) = analyse(data)
    return section.results["test"].statistic


def workbook(tmp_path, name="froc_toy", *, titles=("TRUTH", "NL", "LL"), **more):
    truth, marks = reference(f"{name}_truth.csv"), reference(f"{name}_marks.csv")
    truth = truth.set_axis(["CaseID", "LesionID", "Weight"], axis=1).assign(**more)
    marks = marks.set_axis(["ReaderID", "ModalityID", "CaseID", "LesionID", "LL_Rating"], axis=1)
    false = marks.query("LesionID == 0").drop(columns="LesionID")
    sheets = truth, false.rename(columns={"LL_Rating": "NL_Rating"}), marks.query("LesionID > 0")
    write_xlsx(tmp_path / "book.xlsx", dict(zip(titles, sheets, strict=False)))
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize("write", [write_imrmc, write_jafroc])
def test_our_own_exports_come_back_with_their_names(tmp_path, write):
    frames = {"responses": score_rows(np.random.default_rng(0), "roc", shifts=(-1,))}
    data = load_data(write(frames, out=tmp_path, title="t (simulated readers)")[0])
    assert data.simulated
    assert (data.reference, data.readers) == ("original", ["R1", "R2", "R3", "R4"])
    assert f_of(data) == pytest.approx(f_of(study(frames)))


def test_a_roc_workbook_in_the_old_layout(tmp_path):
    path = write_jafroc({"responses": plain_roc(reference("vandyke.csv"))}, out=tmp_path, title="")[
        0
    ]
    sheets = pd.read_excel(path, sheet_name=None)
    write_xlsx(tmp_path / "old.xlsx", sheets | {"Truth": sheets["Truth"].iloc[:, :3]})
    (section,) = analyse(load_data(tmp_path / "old.xlsx"))
    assert (section.key, round(section.results["test"].p, 4)) == ("roc", 0.0517)


def test_every_form_of_a_froc_study_gives_rjafrocs_test(tmp_path):
    truth, marks = reference("froc_tony_truth.csv"), reference("froc_tony_marks.csv")
    every = marks[["reader", "treatment"]].drop_duplicates().merge(truth, how="cross")
    every.merge(marks, how="outer").fillna({"rating": -np.inf}).to_csv(
        tmp_path / "one.csv", index=False
    )
    marks.to_csv(tmp_path / "rated.csv", index=False)
    for data in (
        load_data(tmp_path / "one.csv"),
        load_data(tmp_path / "rated.csv", truth=shared("references/froc_tony_truth.csv")),
        load_data(shared("references/froc_tony_marks.csv")),
        load_data(workbook(tmp_path, "froc_tony")),
        load_data(write_jafroc(froc_frames("froc_tony"), out=tmp_path, title="")[0]),
    ):
        assert f_of(data) == pytest.approx(10.298825)


@pytest.mark.parametrize("more", [{}, {"ReaderID": "0,1,2", "ModalityID": "0, 1"}])
def test_a_workbooks_weights_give_rjafrocs_jackknife(tmp_path, more):
    frames = load_data(workbook(tmp_path, **more)).frames
    areas = FreeResponse.of(frames["detections"], frames["matches"]).areas(lambda values, _: values)
    stored = reference("froc_expected.json")["froc_toy"]["wafroc_jackknife"]["published"]
    left_out = np.array(stored["leave_one_out_fom"])
    assert areas.values == pytest.approx(left_out.mean(axis=-1))
    assert (areas.influence**2).sum(axis=-1) == pytest.approx(7 * left_out.var(axis=-1))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Weight": 0.4}, 'sheet "TRUTH", row 5, weight'),
        ({"ReaderID": "0,1", "ModalityID": "0,1"}, 'sheet "NL".*does not list this reader'),
        ({"Paradigm": "LROC"}, "ROC and FROC workbooks"),
        ({"Paradigm": "ROC"}, "one rating for each"),
        ({"titles": ("Truth", "FP")}, "no sheet TP or LL"),
    ],
)
def test_a_faulty_workbook_is_refused(tmp_path, changes, words):
    with pytest.raises(ReaderError, match=words):
        load_data(workbook(tmp_path, **changes))


def test_accents_and_digits_count_alike_however_they_were_typed(tmp_path):
    rows = ["Ren\u00e9,a,M,\uff0d\uff12\uff0e\uff15", "Rene\u0301,b,M,3"]
    data = load(tmp_path, "BEGIN DATA:", "-1,a,0,0", "-1,b,0,1", *rows, name="a.imrmc")
    assert (data.readers, data.responses["value"].tolist()) == (["Ren\u00e9"], [-2.5, 3])
    assert data.notes == ()


@pytest.mark.parametrize(
    ("paradigm", "ratings", "expected"),
    [
        ("FROC", [4, 2], []),
        ("FROC", [4, "-Inf"], []),
        ("FROC", [4, "n/a"], ['sheet "TP", row 3 has no rating']),
        ("", ["", ""], ["Such rows: 2", "no rated mark on any lesion"]),
        ("ROC", [4, ""], []),
    ],
)
def test_a_mark_without_a_rating_is_not_lost_in_silence(tmp_path, paradigm, ratings, expected):
    reading = {"ReaderID": "A", "ModalityID": "M"}
    cases = [1, 2, 3] if paradigm else [1, 2, 2]
    lesions = [0, 1, 1] if paradigm else [0, 1, 2]
    truth = pd.DataFrame({"CaseID": cases, "LesionID": lesions, "Paradigm": paradigm})
    sheets = {
        "Truth": truth,
        "FP": pd.DataFrame({**reading, "CaseID": [1], "FP_Rating": [3]}),
        "TP": truth.iloc[1:, :2].assign(**reading, TP_Rating=list(map(str, ratings))),
    }
    write_xlsx(tmp_path / "book.xlsx", sheets)
    notes = [note for note in load_data(tmp_path / "book.xlsx").notes if "book.xlsx" in note]
    assert len(notes) == len(expected)
    assert all(words in note for words, note in zip(expected, notes, strict=True))


def test_imrmc_files_as_people_save_them(tmp_path):
    frame = ["readerID,caseID,modalityID,score", "truth,a,truth,0", "truth,b,truth,1", *IMRMC[5:]]
    for data in (
        load(tmp_path, *IMRMC, name="a.imrmc"),
        load(tmp_path, *IMRMC, name="b.imrmc", encoding="utf-16"),
        load(tmp_path, *(line.replace(",", ";").replace(".", ",") + ";" for line in IMRMC)),
        load(tmp_path, *frame),
    ):
        rows = data.responses[["reader", "image", "condition", "truth", "value"]]
        assert rows.to_numpy().tolist() == [["R", "a", "M", 0, 2], ["R", "b", "M", 1, 5.5]]
        assert data.notes == ()
    assert "gives 5 readers" in load(tmp_path, "NR: 5", *IMRMC[2:]).notes[0]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([*IMRMC, "R,c,M,1"], "row 8, case.*no truth"),
        ([*IMRMC, "R,a,M,1"], "row 8, case.*earlier row"),
        ([*IMRMC, "-1,c,truth,2"], "row 8.*0 .normal"),
        ([*IMRMC, "S,a,M,1,5"], "row 8 has 5 fields"),
        ([*IMRMC, "S,a,M,high"], "row 8"),
        (IMRMC[:5], "no readings"),
        (IMRMC[:3], "no readings"),
        (IMRMC[3:], "BEGIN DATA"),
    ],
)
def test_a_faulty_imrmc_file_is_refused(tmp_path, lines, words):
    with pytest.raises(ReaderError, match=words):
        load(tmp_path, *lines, name="x.imrmc")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([FROC, "A,1,1,1,4"], "--truth"),
        ([FROC, "A,1,1,1,4", "A,1,1,1,3", "A,1,2,0,-Inf"], "row 3, lesion"),
        ([FROC, "A,1,1,1.5,-Inf"], "row 2, lesion"),
        ([FROC, "A,1,1,1,-Inf"], "no rated mark"),
        (["reader,task,image,codec,ratio,response", "A,rating,1,jpeg,8,-Inf"], "Only a ROC"),
        (["reader,task,image,codec,ratio,response", "A,same-different,1,jpeg,8,unsure"], "row 2"),
        (["reader,treatment,case,truth,call", "A,1,1,1,maybe"], "row 2, call"),
        (
            ["reader,treatment,case,truth,rating,reader_group", "A,1,1,1,4,x", "A,1,2,1,4,y"],
            "row 3",
        ),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, lines, words):
    with pytest.raises(ReaderError, match=words):
        load(tmp_path, *lines)


def test_minus_infinity_is_the_lowest_rating(tmp_path):
    table = reference("vandyke.csv")
    table.assign(rating=table["rating"].astype(str).replace("1", "−Inf")).to_csv(tmp_path / "a.csv")
    assert round(f_of(load_data(tmp_path / "a.csv")), 2) == 4.46


@pytest.mark.parametrize("column", ["rating", "call", "recall"])
def test_yes_and_no_are_calls(tmp_path, column):
    table = reference("vandyke.csv")
    table[column] = np.where(table.pop("rating") >= 3, "Yes", "no")
    table.to_csv(tmp_path / "a.csv", index=False)
    assert round(calls.analyse(load_data(tmp_path / "a.csv"))[0].results["test"].p, 4) == 0.0201


def test_choices_comparisons_and_groups(tmp_path):
    data = load(
        tmp_path,
        "reader,reader_group,task,image,treatment,ordered,question_type,against,response",
        "A,senior,rating,1,IR,no,Choice,,N/A",
        "A,,rating,2,IR,no,choice,,3",
        "A,,rating,1,DL,0,scale,ir,-2",
        "A,,2afc,1,DL,0,,IR,Not sure",
    )
    rows = data.responses
    assert rows["response"].tolist() == ["N/A", "3", "-2.0", "not sure"]
    assert rows["value"].notna().tolist() == [False, False, True, False]
    assert rows.loc[2, ["purpose", "against"]].tolist() == ["comparison", "IR"]
    assert (data.reader_groups, data.is_ordered("IR")) == ({"senior": ["A"]}, False)


def test_several_studies_in_one_table_are_not_pooled_silently():
    assert "are pooled" in load_data(shared("references/viper_splitplot.csv")).notes[0]


def test_a_name_that_may_be_a_slip_is_pointed_out(tmp_path):
    for data in (
        load(tmp_path, FROC, "Ann,1,1,1,4", "ann.,1,2,0,-Inf"),
        load(tmp_path, "reader,treatment,case,truth,rating", "Ann,1,1,1,4", "ann.,1,2,0,1"),
    ):
        assert data.notes[0].startswith('"Ann" and "ann." count as different readers')


def test_not_sure_counts_half_to_each_side(tmp_path):
    answers = ["test", "Not sure", "unsure", "original", "original"]
    rows = [f"{r},2afc,{n},jpeg,8,{answer}" for r in "AB" for n, answer in enumerate(answers)]
    data = load(tmp_path, "reader,task,image,codec,ratio,response", *rows)
    ((series,),) = (block.series for block in blocks(data, data.tasks()[0]))
    assert (series.levels[0].answers.number, series.levels[0].answers.mean) == (10, 0.4)
