"""A header is parsed alike wherever the copy of the file's start ends."""

import numpy as np
import pydicom
import pytest

from reader.images import dicom_parsing
from reader.images.read import read_image
from tests.images.samples import write_dicom


@pytest.mark.parametrize("undefined_length", [False, True])
def test_the_copy_may_end_at_any_byte(tmp_path, monkeypatch, undefined_length):
    path, pixels = tmp_path / "a.dcm", np.arange(16, dtype=np.uint16).reshape(4, 4)
    item = pydicom.Dataset()
    item.CodeMeaning = "Chest"
    write_dicom(path, pixels, AnatomicRegionSequence=[item], RescaleSlope=2, RescaleIntercept=-5)
    dataset = pydicom.dcmread(path)
    dataset["AnatomicRegionSequence"].is_undefined_length = undefined_length
    dataset.save_as(path)
    for length in range(128, path.stat().st_size):
        monkeypatch.setattr(dicom_parsing, "_USUAL_HEADER_BYTES", length)
        image = read_image(path)
        assert np.array_equal(image.pixels, pixels), length
        assert (image.steps.slope, image.steps.intercept) == (2, -5), length
