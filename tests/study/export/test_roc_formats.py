import numpy as np
import pandas as pd
import pytest

from reader.core.errors import ReaderError
from reader.study.export.imrmc import write_imrmc
from reader.study.export.jafroc import write_jafroc
from tests.analysis.detection.studies import (
    froc_frames,
    marking_frames,
    plain_roc,
    reference,
    score_rows,
)


def labels(path):
    key = pd.read_csv(path.with_name(f"{path.name}.key.csv"), dtype={"label": str}, na_filter=False)
    return {kind: rows.set_index("number")["label"] for kind, rows in key.groupby("kind")}


def notes(path):
    return path.with_name(f"{path.name}.notes.txt").read_text(encoding="utf-8")


def read_imrmc(path):
    header, body = path.read_text(encoding="utf-8").split("BEGIN DATA:\n")
    rows = [line.split(",") for line in body.splitlines()]
    assert all(len(row) == 4 for row in rows)
    truth = {case: state for reader, case, _, state in rows if reader == "truth"}
    assert set(truth.values()) == {"0", "1"}
    key = labels(path)
    return header.splitlines(), sorted(
        (
            key["reader"][int(r)],
            key["modality"][int(m)],
            key["case"][int(c)],
            int(truth[c]),
            float(s),
        )
        for r, c, m, s in rows
        if r != "truth"
    )


def read_jafroc(path):
    """The sheets, checked against the format's rules, and the marks under their own labels."""
    sheets = pd.read_excel(path, sheet_name=None)
    layout = reference("formats.json")["jafroc_xlsx"]["sheets"]
    assert {n: list(s.columns) for n, s in sheets.items()} == {
        name: sheet["columns"] for name, sheet in layout.items()
    }
    truth = sheets["Truth"]
    for _, case in truth.groupby("CaseID"):
        assert case["LesionID"].tolist() in ([0], list(range(1, len(case) + 1)))
        assert case["Weight"].sum() == pytest.approx(min(case["LesionID"].max(), 1))
    assert len(sheets["TP"].merge(truth, on=["CaseID", "LesionID"])) == len(sheets["TP"])
    assert truth["Paradigm"][1:].dropna().tolist() == ["FCTRL"]
    key = labels(path)
    marks = [
        (key["reader"][r], key["modality"][m], key["case"][c], lesion, rating)
        for sheet in (sheets["FP"].assign(LesionID=0).iloc[:, [0, 1, 2, 4, 3]], sheets["TP"])
        for r, m, c, lesion, rating in sheet.itertuples(index=False)
    ]
    return truth, sorted(marks)


def tuples(table):
    return sorted(table.astype({"case": str}).itertuples(index=False, name=None))


def test_van_dyke_comes_back_from_both_formats(tmp_path):
    table = reference("vandyke.csv")
    table["reader"] = table["reader"].replace({"1": "truth", "2": "Müller, A", "3": "NA"})
    frames = {"responses": plain_roc(table)}
    header, rows = read_imrmc(write_imrmc(frames, out=tmp_path, title="nr: 9\nBEGIN DATA:")[0])
    assert header == ["nr 9 BEGIN DATA (roc-rating)", "N0:69", "N1:45", "NR:5", "NM:2"]
    assert rows == tuples(table)
    truth, marks = read_jafroc(write_jafroc(frames, out=tmp_path, title="Van Dyke")[0])
    assert truth.iloc[0, 3:].tolist() == ["1,2,3,4,5", "1,2", "ROC"]
    assert marks == tuples(table)


def test_free_response_marks_come_back(tmp_path):
    frames, published = froc_frames("froc_tony"), reference("froc_tony_marks.csv")
    truth, marks = read_jafroc(write_jafroc(frames, out=tmp_path, title="")[0])
    assert marks == tuples(published)
    assert truth["Paradigm"][0] == "FROC"
    assert truth["Weight"].tolist() == pytest.approx(reference("froc_tony_truth.csv")["weight"])

    _, rows = read_imrmc(write_imrmc(frames, out=tmp_path, title="")[0])
    highest = published.groupby(["reader", "treatment", "case"])["rating"].max().to_dict()
    unmarked = published["rating"].min() - 1
    assert len(rows) == 5 * 2 * 185
    assert all(score == highest.get((r, m, int(c)), unmarked) for r, m, c, _, score in rows)


def test_an_unread_image_never_passes_for_one_without_marks(tmp_path):
    frames = marking_frames(np.random.default_rng(0), images=60)
    books = [p for p in write_jafroc(frames, out=tmp_path, title="t") if p.suffix == ".xlsx"]
    assert len(books) == 6
    for book in books:
        read_jafroc(book)
        key, read = labels(book), frames["responses"]
        assert key["modality"][1] == "original"
        read = read[read["image"].isin(key["case"]) & read["condition"].isin(key["modality"])]
        assert len(read) == 3 * 2 * len(key["case"]) == 180
        assert notes(book).count("lung-") == 30


def test_repeats_and_unknown_truth_are_named(tmp_path):
    rows = score_rows(np.random.default_rng(0), "roc", repeats=2)
    rows["truth"] = rows["truth"].mask(rows["image"] == "lung-002")
    path = write_imrmc({"responses": rows}, out=tmp_path, title="t")[0]
    assert len(read_imrmc(path)[1]) == 4 * 4 * 19
    assert "repeats left out: 304" in notes(path)
    assert "truth is not known: lung-002" in notes(path)


@pytest.mark.parametrize("write", [write_imrmc, write_jafroc])
def test_nothing_to_export_is_said(tmp_path, write):
    opinions = {"responses": score_rows(np.random.default_rng(0), "opinion")}
    for frames in ({}, opinions):
        with pytest.raises(ReaderError, match="nothing to export"):
            write(frames, out=tmp_path, title="t")
