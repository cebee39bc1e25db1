import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from reader.analysis.analyze import analyze, run_analyses
from reader.analysis.data import StudyData
from reader.analysis.figures import SIMULATED_MARK
from reader.analysis.report.cells import table_cells
from reader.analysis.report.results import plain
from reader.core.errors import CancelledError, ReaderError
from reader.core.spreadsheets import write_csv
from tests.analysis.observers import WORDS, World, data_of
from tests.support import run_reader

NOT_A_NUMBER = re.compile(r"\b(nan|NaN|inf|None|Infinity)\b")


def table(world=None, **options):
    return (world or World()).table(np.random.default_rng(0), **options)


def ratings():
    """Data whose report draws nothing, and so is quick."""
    return data_of(table(World(ratios=(8,))).query("codec == 'original'"))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.ids, self.text = set(), [], set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("href", "src")]
        self.ids |= {value for name, value in attrs if name == "id"}

    def handle_data(self, data):
        self.text += data.replace("\N{NO-BREAK SPACE}", " ")


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_the_command_writes_a_whole_report(tmp_path):
    write_csv(tmp_path / "chest é.csv", table())
    out = tmp_path / "my report"
    printed = run_reader("analyze", tmp_path / "chest é.csv", "--out", out).stdout
    page, results = Page(out / "report.html"), json.loads((out / "results.json").read_bytes())
    assert results["summary"]
    for sentence in results["summary"]:
        sentence = sentence.replace("\N{NO-BREAK SPACE}", " ")
        assert sentence in printed
        assert page.text.index(sentence) < page.text.index("Contents")
    for link in page.links:
        assert link.startswith("data:") or link[1:] in page.ids or (out / link).is_file()
    assert not page.tags & {"script", "link"}
    assert not NOT_A_NUMBER.search(page.text)
    assert "5 readers and 20 images" in results["methods"][0]
    assert "does not say how many bits" in page.text
    assert SIMULATED_MARK not in (out / "figures/same-different-levels.svg").read_text()


def test_users_text_stays_text_and_simulated_data_is_marked(tmp_path):
    odd = "=<script>$\\frac{$ ../CON"
    rows = table(World(readers=2), codec=odd).replace({"R1": odd, "image-1": odd})
    info = {"name": odd, "simulated": True, "withdrawn": {odd: odd}, "ratio_basis": "12 bits"}
    out = tmp_path / "out"
    report = analyze(data_of(rows.assign(kind="same-different", task=odd), info=info), out=out)
    page = Page(report.path)
    assert "script" not in page.tags
    assert f"Reader {odd} withdrew" in page.text
    assert "relative to 12 bits" in page.text
    assert all(re.fullmatch(r"out/(\w+/)?[a-z0-9.-]+", name) for name in files_in(tmp_path))
    drawings = list(out.glob("figures/*.svg"))
    assert len(drawings) == len(list(out.glob("figures/*.png"))) == 3
    assert all(SIMULATED_MARK in path.read_text("utf-8") for path in drawings)
    for path in out.glob("tables/*.csv"):
        assert not re.search(r'(^|,)"?=', path.read_text("utf-8-sig"), re.MULTILINE)


def test_a_second_run_replaces_its_own_files_and_no_others(tmp_path):
    out, fresh = tmp_path / "out", tmp_path / "fresh"
    analyze(data_of(table(World(kind="2afc", ratios=(8,)))), out=out)
    theirs = {"notes.txt", "figures/mine.png", "tables/2afc-mine.csv"}
    for name in theirs:
        (out / name).write_text("mine")
    analyze(ratings(), out=out)
    analyze(ratings(), out=fresh)
    assert files_in(out) == files_in(fresh) | theirs
    assert all((out / name).read_bytes() == (fresh / name).read_bytes() for name in files_in(fresh))


@pytest.mark.parametrize("name", ["report.html", "tables/readers-completion.csv"])
def test_somebody_elses_file_is_not_overwritten(tmp_path, name):
    (tmp_path / "tables").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(ReaderError, match="left alone"):
        analyze(ratings(), out=tmp_path)
    assert files_in(tmp_path) == {name}


def test_cancelling_leaves_the_earlier_report(tmp_path):
    def cancel(stage, done, total):
        if stage == "Drawing figures":
            raise CancelledError

    before = analyze(ratings(), out=tmp_path).path.read_bytes()
    with pytest.raises(CancelledError):
        analyze(data_of(table()), out=tmp_path, progress=cancel)
    assert (tmp_path / "report.html").read_bytes() == before


def test_a_reader_left_out_and_a_late_margin_are_declared(tmp_path):
    data = replace(ratings(), info={"protocol": {"name": "x"}})
    report = analyze(data, out=tmp_path, without=["R2"], margin=0.1)
    assert report.cautions == (
        "Left out on request: reader R2.",
        "The non-inferiority margin of 0.1 was set at the time of analysis; the protocol "
        "specifies none.",
    )
    assert report.results["sections"]["same-different"]["levels"][0]["answers"] == 160
    with pytest.raises(ReaderError, match='no reader "R9"'):
        analyze(data, out=tmp_path, without=["R9"])
    with pytest.raises(ReaderError, match="between 0 and 1"):
        analyze(data, out=tmp_path, margin=10)


def test_haste_is_flagged():
    rows = table(World(ratios=(8,)))
    seconds = np.where((rows["reader"] == "R3") & (rows.index % 3 == 0), 0.4, 9.0)
    (flag,) = run_analyses(data_of(rows.assign(seconds=seconds)))[-2].flags
    assert (flag.reader, flag.reason[:24]) == ("R3", "answered 20 of 60 trials")


def test_no_answers_at_all(tmp_path):
    report = analyze(StudyData.from_frames({}), out=tmp_path)
    assert report.cautions == ("No trial has been answered yet.",)
    assert "no result yet" in Page(report.path).text


def scraps(seed):
    """A study abandoned at random: any few readers, images, levels and answers."""
    rng = np.random.default_rng(seed)
    world = World(
        kind=str(rng.choice(list(WORDS))),
        readers=int(rng.integers(1, 4)),
        images=int(rng.choice([1, 2, 12])),
        ratios=(8, 12, 16, 24, 32, 48, 64, 96, 128, 200)[: rng.choice([1, 2, 4, 10])],
        controls=int(rng.integers(0, 2)),
        threshold=float(rng.choice([2, 12, 1000])),
        guess=float(rng.choice([0, 0.4])),
        lapse=0,
    )
    adaptive = len(world.ratios) > 1 and rng.random() < 0.2
    parts = [world.table(rng, adaptive=adaptive), world.table(rng, codec="b"), world.matches(rng)]
    rows = pd.concat(parts).sample(frac=rng.choice([0.1, 0.5, 1]), random_state=seed)
    return data_of(rows, margin=0.1 if seed % 2 else None)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(30))
def test_scraps_of_data_give_sentences_and_never_nan(seed):
    for section in run_analyses(scraps(seed)):
        cells = [row.cells for each in section.tables.values() for row in table_cells(each).rows]
        assert not NOT_A_NUMBER.search(str([section.headlines, section.notes, cells]))
        assert section.headlines or section.notes or section.key in ("readers", "deviations")
        json.dumps(plain(section.results), allow_nan=False)
