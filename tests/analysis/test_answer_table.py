import pandas as pd
import pytest

from reader.analysis.data import conditions_in_order
from reader.analysis.load import load_data
from reader.core.errors import ReaderError
from reader.core.spreadsheets import write_xlsx
from tests.support import shared

HEADER = "reader,task,image,codec,ratio,response"
ROC = "reader,treatment,case,truth,rating"


def load(tmp_path, *lines, encoding="utf-8"):
    path = tmp_path / "my answers é.csv"
    path.write_text("\n".join(lines) + "\n", encoding)
    return load_data(path)


def test_a_table_as_people_type_it(tmp_path):
    data = load(
        tmp_path,
        "Observer;Task;Image;Codec;Ratio;Response;Seconds",
        "007;2AFC;1;JPEG;10,5:1;Original;3,5",
        "NA;Same different;1;jpeg;8:1;SAME;",
        "Müller;2afc;1;JPEG;1;test;",
        "Müller;2afc;2;JPEG;8;NA;",
        encoding="utf-16",
    )
    rows = data.responses
    assert list(rows["reader"]) == ["007", "NA", "Müller"]
    assert list(rows["kind"]) == ["2afc", "same-different", "2afc"]
    assert list(rows["condition"]) == ["JPEG 10.5:1", "JPEG 8:1", "original"]
    assert list(rows["response"]) == ["original", "same", "test"]
    assert rows["seconds"][0] == 3.5
    assert "1 of 4 rows have no response" in data.notes[-1]


def test_a_workbook(tmp_path):
    rows = pd.DataFrame([["007", "blur-match", 1, "wtcq", 16, 7]], columns=HEADER.split(","))
    write_xlsx(tmp_path / "a.xlsx", {"answers": rows})
    (row,) = load_data(tmp_path / "a.xlsx").responses.to_dict("records")
    assert (row["reader"], row["image"], row["ratio"]) == ("007", "1", 16)
    assert row["resolution_percent"] == pytest.approx(25)


def test_a_plain_roc_table_becomes_ratings():
    rows = load_data(shared("references/vandyke.csv")).responses
    assert len(rows) == 5 * 2 * 114
    assert set(rows["kind"]) == {"rating"}
    assert set(rows["purpose"]) == {"roc"}
    assert set(rows["condition"]) == {"1", "2"}
    assert rows.groupby("image")["truth"].first().sum() == 45
    assert set(rows["value"]) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([HEADER, "A,2afc,1,jpeg,8,test", "A,2afc,2,jpeg,8,left"], 'row 3, response: "left"'),
        ([HEADER, "A,same-different,1,jpeg,8,diferent"], 'Did you mean "different"'),
        ([HEADER, "A,flicker,1,jpeg,8,test"], "row 2, task"),
        ([HEADER, "A,2afc,1,jpeg,0.5,test"], "row 2, ratio"),
        ([HEADER, "A,2afc,1,jpeg,high,test"], "row 2"),
        ([HEADER, "A,2afc,1,jpeg,inf,test"], "row 2"),
        ([HEADER, "A,2afc,1,jpeg,1:8,test"], "row 2, ratio"),
        ([HEADER, "A,2afc,1,jpeg,,test"], "row 2, ratio: the cell is empty"),
        ([HEADER, "A,2afc,1,original,8,test"], "row 2, ratio"),
        ([HEADER, ",2afc,1,jpeg,8,test"], "row 2, reader"),
        ([HEADER, "A,blur-match,1,jpeg,8,64"], "resolution_percent"),
        ([HEADER, "A,2afc,1,jpeg,8,test", "A,rating,1,jpeg,8,good"], "row 3, response"),
        ([f"{HEADER},seconds", "A,2afc,1,jpeg,8,test,-1"], "row 2, seconds"),
        ([f"{HEADER},trial", "A,2afc,1,jpeg,8,test,1", "A,2afc,1,jpeg,8,test,1"], "row 3"),
        ([HEADER, *(f"A,2afc,1,jpeg,{8 + n / 100},test" for n in range(101))], "achieved_ratio"),
        ([HEADER], "no rows"),
        (["reader,task,image,codec,ratoi,response", "A,2afc,1,jpeg,8,test"], 'mean "ratoi"'),
        ([ROC, "A,1,1,2,4"], "row 2, truth"),
        ([ROC, "A,1,1,0,4", "B,1,1,1,4"], "row 3, truth"),
        ([ROC, "A,1,1,0,4", "A,1,1,0,5"], "row 3"),
        (["reader,treatment,case,rating", "A,1,1,4"], 'no column "truth"'),
    ],
)
def test_bad_values_are_refused_by_row(tmp_path, lines, words):
    with pytest.raises(ReaderError, match="my answers") as caught:
        load(tmp_path, *lines)
    assert words in str(caught.value)


READINGS = [f"A,same-different,{n},jpeg,{r},same" for n in range(6) for r in (8, 16)]


def test_rows_that_were_pasted_twice_are_refused(tmp_path):
    other = [row.replace("A", "B", 1) for row in READINGS]
    with pytest.raises(ReaderError, match=r'row 26: every row of reader "A" is there twice'):
        load(tmp_path, HEADER, *READINGS, *other, *READINGS)


def test_a_few_doubled_rows_are_warned_of_but_repeated_controls_are_not(tmp_path):
    controls = ["A,same-different,1,original,1,same"] * 2
    assert load(tmp_path, HEADER, *READINGS, *controls).notes == ()
    (note,) = load(tmp_path, HEADER, *READINGS, *READINGS[:3]).notes
    assert note.startswith("3 rows repeat an earlier row exactly (the first is row 14)")


def test_the_reference_is_the_first_treatment_or_the_one_named(tmp_path):
    data = load(tmp_path, ROC, "A,uncompressed,1,1,4", "A,compressed,1,1,3")
    assert conditions_in_order(data.responses) == ["uncompressed", "compressed"]
    named = data.with_settings(reference="Compressed")
    assert named.reference == conditions_in_order(named.responses)[0] == "compressed"
    with pytest.raises(ReaderError, match="They are uncompressed and compressed"):
        data.with_settings(reference="raw")
