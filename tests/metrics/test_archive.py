"""Runs over an archive, through ``measure_folders``. Advice goes through the same code."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import imagecodecs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.cli.long_output import print_json
from reader.core.errors import CancelledError, ReaderError
from reader.core.ledger import open_ledger
from reader.core.spreadsheets import write_csv
from reader.images.finding import natural_order
from reader.images.render import write_png
from reader.images.scan import scan_images
from reader.metrics import files
from reader.metrics.files import Options, measure_folders
from reader.metrics.viewing import Viewing
from tests.images.volumes import write_nifti
from tests.support import PROJECT
from tests.writes.faults import disk_full_at, holding, watching

NAMES = ["1.png", "2.png", "10.png", "=sum.png", "é, x/a.png"]
OPTIONS = Options(keys=["mse", "psnr"])


def write_flat(path, value):
    path.parent.mkdir(parents=True, exist_ok=True)
    # Large enough to be a job of its own; not compressed, so that all have one size.
    path.write_bytes(imagecodecs.png_encode(np.full((256, 256), value, np.uint8), level=0))


class Archive:
    def __init__(self, folder):
        self.folder, self.table, self.measured = folder, folder / "out" / "m.csv", []
        for number, name in enumerate(NAMES, 1):
            write_flat(folder / "a" / name, 0)
            write_flat(folder / "b" / name, number)

    def run(self, options=OPTIONS, **more):
        self.measured.clear()
        more = {"csv": self.table, "workers": 1} | more
        return measure_folders(self.folder / "a", self.folder / "b", options, **more)

    def fresh_table(self, options=OPTIONS):
        """By pandas, from a run that keeps nothing."""
        pairs = self.run(options, csv=None).pairs
        rows = [{"file": name, **each.values} for name, each in pairs.items()]
        write_csv(self.folder / "fresh.csv", pd.DataFrame(rows))
        return (self.folder / "fresh.csv").read_bytes()


@pytest.fixture
def archive(tmp_path, monkeypatch):
    def counted(original, *arguments, real=files.measure_files, **options):
        made.measured.append(original.name)
        return real(original, *arguments, **options)

    made = Archive(tmp_path)
    monkeypatch.setattr(files, "measure_files", counted)
    return made


def stop_after(count):
    def progress(stage, done, total):
        if stage == "Measuring" and done >= count:
            raise CancelledError

    return progress


def test_rows_are_written_as_they_finish_and_a_rerun_does_the_rest(archive):
    with pytest.raises(CancelledError):
        archive.run(progress=stop_after(3))
    assert list(pd.read_csv(archive.table)["mse"]) == [1, 4, 9]
    assert Path(f"{archive.table}.unfinished").exists()
    assert list(archive.run().pairs) == NAMES
    assert archive.measured == ["=sum.png", "a.png"]
    assert archive.table.read_bytes() == archive.fresh_table()
    assert sorted(path.name for path in archive.table.parent.iterdir()) == ["m.csv", "m.csv.resume"]


def test_a_kill_in_the_middle_of_a_row_loses_and_doubles_nothing(archive):
    script = (
        "import os, reader.metrics.files as f\n"
        "def die(stage, done, total):\n"
        "    if stage == 'Measuring' and done == 3: os._exit(9)\n"
        "f.measure_folders('a', 'b', f.Options(keys=['mse', 'psnr']), csv='out/m.csv',\n"
        "                  workers=1, progress=die)"
    )
    environment = os.environ | {"PYTHONPATH": str(PROJECT)}
    done = subprocess.run([sys.executable, "-c", script], cwd=archive.folder, env=environment)
    assert done.returncode == 9
    archive.table.write_bytes(archive.table.read_bytes()[:-9])
    archive.run()
    assert archive.measured == ["=sum.png", "a.png"]
    assert archive.table.read_bytes() == archive.fresh_table()


def test_only_files_whose_content_changed_are_done_again(archive):
    archive.run()
    changed = archive.folder / "b" / "2.png"
    before = changed.stat()
    write_flat(changed, 7)
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert changed.stat().st_size == before.st_size
    (archive.folder / "b" / "1.png").touch()
    (archive.folder / "a" / "10.png").unlink()
    for side in "ab":
        write_flat(archive.folder / side / "3.png", 0)
    assert archive.run().pairs["2.png"].values["mse"] == 49
    assert archive.measured == ["2.png", "3.png"]
    assert archive.table.read_bytes() == archive.fresh_table()


def test_a_file_that_changes_during_the_run_gets_no_row(archive):
    def progress(stage, done, total):
        if (stage, done) == ("Measuring", 1):
            write_flat(archive.folder / "b" / "2.png", 7)

    results = archive.run(progress=progress)
    assert "2.png" not in results.pairs
    assert "2.png changed during the run" in results.failures[0]
    write_flat(archive.folder / "b" / "2.png", 2)
    assert archive.run().pairs["2.png"].values["mse"] == 4


@pytest.mark.parametrize(
    "change",
    [
        {"keys": ["psnr", "mse"]},
        {"windowed": True},
        {"window": "lung"},
        {"mask": np.eye(256, dtype=bool)},
        {"viewing": Viewing(zoom=2)},
    ],
)
def test_other_settings_start_afresh_and_do_not_destroy_the_earlier_work(archive, change):
    archive.run()
    options = Options(**{"keys": OPTIONS.keys} | change)
    with pytest.raises(CancelledError):
        archive.run(options, progress=stop_after(2))
    assert archive.measured == NAMES[:2]
    assert len(pd.read_csv(archive.table)) == 2
    archive.run()
    assert archive.measured == []
    assert archive.table.read_bytes() == archive.fresh_table()


def test_a_table_that_a_spreadsheet_saves_during_or_after_a_run_is_made_anew(archive):
    def save(stage="Measuring", done=2, total=0):
        if (stage, done) == ("Measuring", 2):
            frame = pd.read_csv(archive.table).round(1)[::-1]
            frame.to_csv(archive.table, sep=";", decimal=",", encoding="cp1252", index=False)
        if (stage, done) == ("Measuring", 3):
            assert list(pd.read_csv(archive.table)["mse"]) == [1, 4, 9]

    archive.run(progress=save)
    save()
    archive.run()
    assert archive.measured == []
    assert archive.table.read_bytes() == archive.fresh_table()


def test_a_table_from_elsewhere_and_every_edit_are_kept_and_told_of(archive):
    def kept():
        return [path.read_bytes() for path in sorted(archive.table.parent.glob("m.kept-*.csv"))]

    def edit(stage, done, total):
        if (stage, done) == ("Measuring", 3):  # The size stays the same.
            archive.table.write_bytes(archive.table.read_bytes().replace(b"10.png", b"my.png"))

    archive.table.parent.mkdir()
    archive.table.write_bytes(b"patient,finding\n")
    with pytest.raises(CancelledError):
        archive.run(progress=stop_after(2))
    assert kept() == [b"patient,finding\n"]
    first, second = archive.run(progress=edit).notes
    assert first.endswith("m.kept-1.csv.")
    assert second.endswith("m.kept-2.csv.")
    assert b"my.png" in kept()[1]

    with_notes = archive.table.read_bytes().replace(b"psnr", b"psnr,notes")
    archive.table.write_bytes(with_notes)
    assert len(archive.run().notes) == 1
    assert kept()[2:] == [with_notes]
    assert archive.table.read_bytes() == archive.fresh_table()


def test_a_table_that_nobody_touched_is_not_copied(archive):
    archive.run()
    write_flat(archive.folder / "b" / "2.png", 50)
    assert archive.run().notes == archive.run(Options(keys=["mse"])).notes == ()
    assert not list(archive.table.parent.glob("*kept*"))


def test_a_table_that_is_held_open_costs_no_work(archive):
    with (
        watching(archive.folder, holding(archive.table)),
        pytest.raises(ReaderError, match="another program"),
    ):
        archive.run()
    archive.run()
    assert archive.measured == []
    assert archive.table.read_bytes() == archive.fresh_table()


def test_whichever_write_fails_a_rerun_gives_the_same_table(archive):
    expected, steps = archive.fresh_table(), []
    with watching(archive.folder, steps.append):
        archive.run()
    for number in range(0, len(steps), 1 if os.environ.get("READER_EVERY_STEP") else 5):
        shutil.rmtree(archive.table.parent)
        with suppress(ReaderError), watching(archive.folder, disk_full_at(number)):
            archive.run()
        archive.run()
        assert archive.table.read_bytes() == expected, steps[number]


def test_bad_files_are_listed_on_every_run_until_they_are_mended(archive, monkeypatch):
    def scandir(folder, real=os.scandir):
        if Path(folder).name == "private":
            raise PermissionError(13, "Permission denied")
        return real(folder)

    (archive.folder / "a" / "private").mkdir()
    (archive.folder / "a" / "1.png").write_bytes(b"not a picture")
    write_png(archive.folder / "b" / "2.png", np.zeros((4, 4), np.uint8))
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", scandir)
        first = archive.run()
        assert archive.run() == first
    assert list(first.pairs) == NAMES[2:]
    for name, failure in zip(["1.png", "2.png", "private"], first.failures, strict=True):
        assert failure.startswith(str(archive.folder / "a" / name))
    write_flat(archive.folder / "a" / "1.png", 0)
    write_flat(archive.folder / "b" / "2.png", 2)
    assert list(archive.run().pairs) == NAMES


def test_a_missing_plot_is_drawn_again_and_plots_are_no_input(archive, monkeypatch):
    def write_plots(pair, folder, progress):
        write_flat(folder / "maps.png", 0)

    monkeypatch.setattr("reader.metrics.plots.write_plots", write_plots)
    inside = {"plots": archive.folder / "a" / "plots", "csv": archive.folder / "a" / "m.csv"}
    archive.run(**inside)
    (inside["plots"] / "2.png" / "maps.png").unlink()
    assert archive.run(**inside).notes == ()
    assert archive.measured == ["2.png"]


def test_a_ledger_in_use_or_damaged_is_named(archive):
    ledger = Path(f"{archive.table}.resume")
    with open_ledger(ledger), pytest.raises(ReaderError, match="in use by another run"):
        archive.run()
    ledger.write_bytes(b"file,mse\n" * 100)
    with pytest.raises(ReaderError, match=r"m\.csv\.resume is damaged\. Delete it"):
        archive.run()


def test_workers_and_a_cluster_write_the_same_table(tmp_path):
    archive = Archive(tmp_path)
    for name, scheduler in (("workers.csv", None), ("cluster.csv", "local")):
        archive.run(csv=tmp_path / name, workers=2, scheduler=scheduler)
        assert (tmp_path / name).read_bytes() == archive.fresh_table()


def test_images_are_chosen_and_ordered_as_a_study_chooses_them(tmp_path):
    for name in ("b/10.png", "b/9.png", "b/09.png", "B2/1.png", "b.png", "c/b/9.png"):
        write_png(tmp_path / name, np.zeros((8, 8), np.uint8))
    (tmp_path / "preview.jpg").write_bytes(imagecodecs.jpeg8_encode(np.zeros((8, 8), np.uint8)))
    (tmp_path / "notes.txt").write_text("text")
    write_nifti(tmp_path / "volume.nii", np.zeros((4, 4, 4), np.int16))
    scanned = [
        info.path.relative_to(tmp_path).as_posix()
        for info in scan_images([tmp_path], base="").found
    ]
    assert scanned == ["b/09.png", "b/9.png", "b/10.png", "B2/1.png", "b.png", "c/b/9.png"]
    results = measure_folders(tmp_path, tmp_path / "b" / "..", OPTIONS, workers=1)
    assert list(results.pairs) == scanned


_PARTS = st.lists(
    st.tuples(st.sampled_from(["a", "ab", "a-"]), st.integers(0, 10**12)), min_size=1, max_size=3
)


@given(_PARTS, _PARTS)
def test_names_sort_by_folder_and_then_by_the_value_of_their_numbers(first, second):
    keys = [natural_order(Path(*(f"{text}{n}" for text, n in each))) for each in (first, second)]
    assert (keys[0] < keys[1]) == (first < second)


def test_streamed_json_is_that_of_the_standard_library(capsys):
    value = {"rows": [{"a": [1, 2.5], "b": "é\n"}, {}], "none": [], "text": "x"}
    print_json({key: iter(each) if isinstance(each, list) else each for key, each in value.items()})
    assert capsys.readouterr().out == json.dumps(value, indent=2) + "\n"
