import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.analysis.measures.advice import advise_by_moran, advise_by_study, highest_safe_ratio
from reader.analysis.measures.criterion import study_criterion
from reader.codecs.compress import compress_image
from reader.core.errors import ReaderError
from reader.images.render import write_png
from reader.metrics.files import Options, measure_files
from reader.metrics.moran import PAPER_RATIOS
from reader.simulation.phantoms import write_phantoms
from reader.study.measures import study_measures
from tests.analysis.measures.studies import prepared, read
from tests.support import run_reader, shared


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = prepared(tmp_path_factory.mktemp("advice"))
    read(study, "A", visible_below=study_measures(study)["psnr"].median())
    return study


@given(limit=st.integers(1, 3000), start=st.floats(1, 500))
def test_the_search_finds_the_last_safe_tenth(limit, start):
    expected = None if limit < 20 else min(limit, 2000) / 10
    assert highest_safe_ratio(lambda ratio: ratio <= limit / 10, start=start) == expected


def test_the_advised_ratio_is_just_inside_the_readers_cutoff(study, tmp_path):
    cutoff = study_measures(study)["psnr"].median()
    assert -study_criterion(study).cutoff == pytest.approx(cutoff)
    paths = write_phantoms(tmp_path / "new", count=2, seed=9, size=128)
    advice = advise_by_study(tmp_path / "new", study.path, workers=1)
    assert [each.unlike_study for each in advice.images] == [(), ()]
    assert advice.warnings == (
        'The study is not finished: "same-different" has 20 of 40 answers, and the cut-off may '
        "still change.",
        f"The cut-off is based on only {len(study.images)} images, too few to rely on.",
    )

    def psnr_at(path, ratio):
        compress_image(path, codec="jpeg2000", ratio=ratio, out=tmp_path / "x.dcm")
        options = Options(keys=["psnr"], windowed=True, window="lung")
        return measure_files(path, tmp_path / "x.dcm", options).values["psnr"]

    for path, each in zip(paths, advice.images, strict=True):
        assert each.value == pytest.approx(psnr_at(path, each.ratio))
        assert each.value > cutoff > psnr_at(path, each.ratio * 1.1)


def test_another_kind_of_image_or_codec_is_warned_of(study):
    image = shared("images/mr/WG04_MR4_J2KR.dcm")
    result = run_reader("advise", image, "--study", study.path, "--codec", "jpeg", "--json")
    unlike = json.loads(result.stdout)["images"][0]["unlike_study"]
    assert unlike[:2] == ["modality MR, not CT", "longer side 512 pixels, not 128"]
    assert "differ in kind" in result.stderr
    assert "no cut-off for jpeg itself" in result.stderr


def test_a_study_without_a_cutoff_says_why(study, tmp_path):
    unread = prepared(tmp_path)
    with pytest.raises(ReaderError, match="has no answers"):
        study_criterion(unread)
    read(unread, "A", visible_below=0)
    with pytest.raises(ReaderError, match="in no version"):
        study_criterion(unread)
    with pytest.raises(ReaderError, match='Did you mean "same-different"'):
        study_criterion(study, task="same different")
    with pytest.raises(ReaderError, match="cannot compress a single image"):
        study_criterion(study, codec="blur")


def test_the_moran_rule_reads_the_papers_curve(tmp_path):
    path = shared("images/mr/studyforrest_T1_250.dcm")
    (advised,) = advise_by_moran(path).images
    assert advised.curve.ratios[1:] == PAPER_RATIOS[1:]
    assert advised.ratio == pytest.approx(advised.curve.optimal_ratio, abs=0.1)
    compress_image(path, codec="jpeg2000", ratio=20, out=tmp_path / "x.dcm")
    alone = measure_files(path, tmp_path / "x.dcm", Options(keys=["moran_peak_ratio"]))
    assert advised.curve.peak_ratios[PAPER_RATIOS.index(20)] == alone.values["moran_peak_ratio"]


def test_a_flat_image_gets_a_plain_none(tmp_path):
    write_png(tmp_path / "in" / "=flat.png", np.full((40, 40), 9, dtype=np.uint8))
    out = tmp_path / "out"
    result = run_reader("advise", tmp_path / "in", "--plots", out, "--csv", out / "a.csv")
    assert result.stdout.splitlines()[1].split()[:2] == ["=flat.png", "none"]
    assert "'=flat.png,,," in (out / "a.csv").read_text(encoding="utf-8-sig")
    assert (out / "=flat.png.png").is_file()
