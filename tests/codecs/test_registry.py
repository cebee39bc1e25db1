import json
import subprocess
import sys

import pytest
from pydantic import ValidationError

from reader.codecs.registry import BUILT_IN, condition_type
from reader.core.errors import ReaderError
from tests.support import PROJECT, run_reader, shared

BOX = {"x": 0, "y": 0, "width": 8, "height": 8}


@pytest.mark.parametrize(
    ("codec", "keys", "words"),
    [
        ("jpeg2000", {}, "Give the rates"),
        ("jpeg2000", {"ratios": [8], "bpp": [1]}, "not both"),
        ("jpeg2000", {"ratios": [8, 8.0000001]}, "8 is there twice"),
        ("jpeg2000", {"ratios": [1]}, "greater than 1"),
        ("jpeg2000", {"ratios": [True]}, "valid number"),
        ("jpeg2000", {"ratios": [float("inf")]}, "finite|less than"),
        ("jpeg2000", {"ratios": list(range(2, 200))}, "too many"),
        ("jpeg2000", {"ratios": [8], "code_block": 48}, "32 or 64"),
        ("jpeg", {"bpp": [0]}, "greater than"),
        ("blur", {"grades": [16]}, "no grade 16"),
        ("blur", {"grades": [1], "divisors": [2, 1]}, "must increase"),
        ("mean-filter", {"sizes": [4]}, "odd size"),
        ("roi", {"region_ratio": 8, "background_ratios": [16]}, "a box or as a mask"),
        ("roi", {"box": BOX, "region_ratio": 8, "background_ratios": [8]}, "above region_ratio"),
        (
            "ready-made",
            {"versions": [{"folder": "a", "ratio": 5}, {"folder": "b"}]},
            "one for each",
        ),
        ("ready-made", {"versions": [{"folder": "a", "label": "x"}] * 2}, "x is there twice"),
    ],
)
def test_impossible_settings_are_refused(codec, keys, words):
    with pytest.raises(ValidationError, match=words):
        condition_type(codec)(**keys)


def test_levels_come_mildest_first():
    jpeg = condition_type("jpeg")
    assert [level.label for level in jpeg(ratios=[16, 7.5]).levels()] == ["7.5:1", "16:1"]
    assert [level.label for level in jpeg(bpp=[0.55, 2]).levels()] == ["2 bpp", "0.55 bpp"]


def test_every_key_has_help_text():
    assert all(field.description for kind in BUILT_IN for field in kind.model_fields.values())


def test_a_misspelt_codec_gets_a_suggestion():
    with pytest.raises(ReaderError, match='Did you mean "jpeg2000"'):
        condition_type("jpeg200")


def test_the_settings_import_no_heavy_library():
    script = "import sys, reader.codecs.registry as r; r.condition_types(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "scipy", "pywt", "imagecodecs", "pydicom", "PIL"} & set(loaded)


def test_the_plug_in_of_the_manual_works_beside_a_broken_one(tmp_path):
    manual = (PROJECT / "docs" / "codecs.md").read_text(encoding="utf-8")
    source = manual.partition("## Adding a codec")[2].partition("```python")[2].partition("```")[0]
    (tmp_path / "my_codec.py").write_text(source, encoding="utf-8")
    metadata = tmp_path / "my_codec-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: my-codec\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[reader.codecs]\nrounded-zip = my_codec:RoundedZip\nbroken = no_such_module:Codec\n"
    )
    image = shared("images/chest_ct/LIDC-IDRI-0001_i024.dcm")

    def compress(codec):
        arguments = ("--codec", codec, "--ratio", 8, "--out", tmp_path / "x.dcm", "--json")
        return run_reader(
            "compress", image, *arguments, env={"PYTHONPATH": str(tmp_path)}, check=False
        )

    assert json.loads(compress("rounded-zip").stdout)["ratio"] == pytest.approx(8, rel=0.02)
    assert "No module named 'no_such_module'" in compress("broken").stderr
