"""The command line from a protocol to a report, with awkward names and bad input."""

import json
import os
import signal
import subprocess

import pytest

from tests.kiosk.harness import wait_until
from tests.studies import read_csv, write_images, write_protocol
from tests.support import READER, run_reader


def test_awkward_codes_and_folders_survive_from_protocol_to_report(tmp_path):
    folder = tmp_path / "Étude [1] für 2026"
    write_images(folder / "images", count=6)
    readers = ["007", "NA", "Müller", "<b>x"]
    write_protocol(folder, name="small <i>", readers=readers)

    def run(*arguments):
        return run_reader(*arguments, cwd=folder).stdout

    assert "18 per reader; 72 in all" in run("check", "protocol.toml")
    assert "jpeg2000 8:1" in run("prepare", "protocol.toml", "--out", "ma étude")
    assert "Added" in run("readers", "ma étude", "--add", "1e3")
    run("simulate", "ma étude", "--out", "essai")
    assert run("status", "essai").count("finished") == 5
    assert run("status", "ma étude").count("due") == 5
    assert "Intact" in run("verify", "essai")
    run("export", "essai", "--out", "données")
    responses = read_csv(folder / "données" / "responses.csv")
    assert {row["reader"] for row in responses} == {*readers, "1e3"}
    results = []
    for number, source in enumerate(("essai", "données")):
        run("analyze", source, "--out", f"rapport {number}")
        page = (folder / f"rapport {number}" / "report.html").read_text(encoding="utf-8")
        assert all(f">{code}<" in page for code in ("007", "NA", "Müller", "1e3", "&lt;b&gt;x"))
        assert "<i>" not in page
        found = json.loads((folder / f"rapport {number}" / "results.json").read_bytes())
        results.append(found["sections"]["same-different"])
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("check missing.toml", "does not exist"),
        ("check images", "is a folder"),
        ("status images", "not a study folder"),
        ("new slown x.toml", 'Did you mean "slone"?'),
        ("new kim protocol.toml", "already exists"),
        ("prepare protocol.toml --out protocol.toml/study", "protocol.toml"),
        ("display", "no screen"),
    ],
)
def test_a_failure_is_one_message_and_a_status(tmp_path, arguments, words):
    write_protocol(tmp_path)
    result = run_reader(*arguments.split(), cwd=tmp_path, check=False)
    assert result.returncode == 1
    assert words in result.stderr.rpartition("Error: ")[2]


def test_ctrl_c_stops_prepare_and_its_workers_and_it_resumes(tmp_path):
    write_images(tmp_path / "images", count=24, size=384)
    command = ["prepare", write_protocol(tmp_path), "--out", tmp_path / "study", "--workers", "2"]
    program = subprocess.Popen(
        [*READER, *command], stderr=subprocess.PIPE, encoding="utf-8", start_new_session=True
    )
    wait_until(lambda: len(list(tmp_path.glob("study/cache/prepared/*.json"))) >= 6, "some parts")
    os.killpg(program.pid, signal.SIGINT)
    errors = program.communicate(timeout=60)[1]
    assert (program.returncode, "Traceback" in errors) == (130, False)
    assert "to continue" in errors
    run_reader(*command)
    assert "96 stimuli" in run_reader("verify", tmp_path / "study").stdout
