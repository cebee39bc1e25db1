import re
import subprocess

import numpy as np
import pytest
from PIL import Image

from reader.study.printing.film_pdf import write_pages
from reader.study.store.manifest import StudyError
from reader.study.store.stimuli import StimulusError
from reader.tasks.film import Film
from tests.films import marking_study
from tests.support import run_reader, tool


def poppler(name, *arguments):
    done = subprocess.run([tool(name), *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("film")
    return marking_study(folder, spacing=(1, 0.5), readers=["Ольга $1$", "007"])


def test_the_pdf_holds_the_scheduled_pixels_at_true_size(study, tmp_path):
    run_reader("pages", study.path, "--out", tmp_path / "à plat", "--reader", "007")
    (path,) = (tmp_path / "à plat").iterdir()
    assert re.search(r"Pages: +2\n.*Page size: +1008 x 1224 pts", poppler("pdfinfo", path), re.S)
    poppler("pdfimages", "-png", path, tmp_path / "image")
    slots = [slot for trial in study.schedule("007").sessions[0] for slot in trial.slots]
    for slot, file in zip(slots, sorted(tmp_path.glob("image*")), strict=True):
        shown = np.asarray(Image.open(file).convert("L"))
        assert np.array_equal(shown, study.grey_levels(slot.image, slot.version))


def test_each_image_is_upright_in_its_cell_and_in_true_shape(study, tmp_path):
    (path,) = write_pages(study, out=tmp_path, reader="007")
    poppler("pdftoppm", "-r", 50, "-gray", "-singlefile", path, tmp_path / "page")
    page = Image.open(tmp_path / "page.pgm")
    for slot in study.schedule("007").sessions[0][0].slots:
        box = Film(14, 17, 2, 2).picture(slot.cell, rows=96, columns=96, aspect=2)
        assert box.height == pytest.approx(2 * box.width)
        corners = [50 * edge for edge in (box.left, box.top, box.right, box.bottom)]
        printed = np.ravel(page.resize((96, 96), box=corners))
        assert (
            np.corrcoef(printed, study.grey_levels(slot.image, slot.version).ravel())[0, 1] > 0.95
        )


def test_nothing_but_the_pixels_tells_images_apart(study, tmp_path):
    paths = write_pages(study, out=tmp_path)
    assert "Ольга $1$" in poppler("pdfinfo", "-enc", "UTF-8", paths[0])
    for path in paths:
        rows = poppler("pdfimages", "-list", path).splitlines()[2:]
        assert len({tuple(row.split()[-2:]) for row in rows}) == 1
        assert not re.search(rb"jpeg|original|chest|Jane|P00|4:1", path.read_bytes(), re.I)


def test_bad_requests_are_refused(study, tmp_path):
    with pytest.raises(StudyError, match=r"session 3\. Choose from 1"):
        write_pages(study, out=tmp_path, session=3)
    with pytest.raises(StudyError, match="inside the study"):
        write_pages(study, out=study.path / "pages")


def test_a_damaged_stimulus_leaves_no_half_written_file(tmp_path):
    study = marking_study(tmp_path)
    slot = study.schedule("A").sessions[0][-1].slots[-1]
    study.layout.grey_levels(study.images[slot.image].versions[slot.version].id).write_bytes(b"")
    with pytest.raises(StimulusError):
        write_pages(study, out=tmp_path / "pages")
    assert not list(tmp_path.glob("pages/*"))
