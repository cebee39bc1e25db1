import json

import openpyxl
import pytest

from reader.core.clock import ManualClock
from reader.core.errors import ReaderError
from reader.study.export.files import export_study
from reader.study.reading.sitting import Conduct, open_sitting
from tests.studies import START, read_csv, read_session, small_study

KEY = ["reader", "session", "trial", "task", "image", "patient", "codec", "ratio"]
READERS = ["007", "NA", "Müller", "=1+1", "../x"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    tasks = [{"kind": "2afc", "controls": 1, "confidence": False}]
    study = small_study(tmp_path_factory.mktemp("é x"), readers=READERS, tasks=tasks, sessions={})
    clock = ManualClock(START)
    for reader in READERS[1:]:
        read_session(study, reader, clock, trials=2)
    with open_sitting(study, "007", clock=clock, workstation={"name": "Room 1"}) as sitting:
        while trial := sitting.trial:
            # This reader always picks the pixels that equal the original's, the second if both do.
            shown = [study.grey_levels(slot.image, slot.version) for slot in trial.slots]
            option = int((shown[1] == study.grey_levels(trial.slots[1].image, "original")).all())
            conduct = Conduct(3.5, toggles=4, zoom=2, viewing_distance_cm=40)
            sitting.record({"option": option, "confidence": None}, conduct)
    return study


def test_responses_are_unblinded_and_follow_the_schedule(study, tmp_path):
    export_study(study, out=tmp_path, reader="007")
    assert (tmp_path / "responses.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    responses, schedule = (read_csv(tmp_path / f"{name}.csv") for name in ("responses", "schedule"))
    assert list(responses[0])[:12] == [*KEY, "response", "confidence", "seconds", "achieved_ratio"]
    assert list(schedule[0])[:8] == KEY
    assert [[row[k] for k in KEY] for row in responses] == [
        [row[k] for k in KEY] for row in schedule
    ]
    assert [row["trial"] for row in responses] == [str(number) for number in range(1, 13)]
    for row in responses:
        control = row["codec"] == "original"
        assert row["response"] == ("test" if control and row["first"] == "original" else "original")
        assert float(row["ratio"]) in ((1,) if control else (4, 8))
        assert float(row["achieved_ratio"]) == pytest.approx(float(row["ratio"]), rel=0.02)
        conduct = [row[k] for k in ("reader", "seconds", "toggles", "workstation")]
        assert conduct == ["007", "3.5", "4", "Room 1"]


def test_every_column_is_explained_and_no_file_is_named(study, tmp_path):
    files = export_study(study, out=tmp_path)
    explained = {(row["table"], row["column"]) for row in read_csv(tmp_path / "dictionary.csv")}
    assert {("responses", column) for column in read_csv(tmp_path / "responses.csv")[0]} < explained
    assert not any(b"Jane" in file.read_bytes() for file in files)
    assert json.loads((tmp_path / "study.json").read_bytes())["readers"] == READERS
    readers = {row["reader"] for row in read_csv(tmp_path / "responses.csv")}
    assert readers == {"007", "NA", "Müller", "'=1+1", "../x"}


def test_a_workbook_keeps_codes_as_text(study, tmp_path):
    (path,) = export_study(study, out=tmp_path, format="xlsx")
    cells = openpyxl.load_workbook(path)["responses"]["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(code, "s") for code in READERS}


@pytest.mark.parametrize(
    ("options", "words"), [({"reader": "Muller"}, '"Müller"'), ({"format": "xls"}, '"xlsx"')]
)
def test_a_slip_gets_a_suggestion(study, tmp_path, options, words):
    with pytest.raises(ReaderError, match=f"Did you mean {words}"):
        export_study(study, out=tmp_path, **options)


def test_an_export_cannot_overwrite_a_study(study):
    with pytest.raises(ReaderError, match="is a study folder"):
        export_study(study, out=study.path)
