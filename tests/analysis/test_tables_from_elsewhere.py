"""What a report says of a table that came with no protocol must follow from the table."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest

from reader.analysis.analyze import run_analyses
from reader.analysis.load import load_data
from reader.analysis.methods.text import methods


def analysed(folder, rows, columns):
    pd.DataFrame(rows, columns=columns.split()).to_csv(folder / "table.csv", index=False)
    data = load_data(folder / "table.csv")
    sections = run_analyses(data)
    return sections, " ".join(methods(data, sections).paragraphs)


def test_paired_comparisons_claim_no_original_and_no_flicker(tmp_path):
    random = np.random.default_rng(0)
    rows = [
        (reader, "2afc", image, one, other, random.choice(["test", "original"]), 0)
        for reader, image, (one, other) in product("ABC", range(4), permutations("xyz", 2))
    ]
    _, text = analysed(tmp_path, rows, "reader task image codec against response ordered")
    assert "which had no order, were x, y and z; the reference was x." in text
    assert "alternated" not in text
    assert "the original" not in text


def test_a_stray_reading_joins_no_blocks_of_a_split_plot(tmp_path):
    random = np.random.default_rng(0)
    rows = [
        (f"{block}{reader}", treatment, f"{block}{case}", case % 2, random.normal(case % 2))
        for block, reader, treatment, case in product("abc", range(2), "xy", range(8))
    ]
    rows.append(("a0", "x", "b0", 0, 0.5))
    (roc, *_), text = analysed(tmp_path, rows, "reader treatment case truth rating")
    assert "the readers form 3 blocks" in " ".join(map(str, [*roc.notes, *roc.body]))
    assert "1 of 97 readings in comparing treatment y with treatment x" in " ".join(roc.warnings)
    assert "formed 3 blocks, each with cases of its own, and were analysed as a split-plot" in text
    assert any("split-plot designs" in line for line in roc.references)


def test_a_crossed_table_is_not_called_a_split_plot(tmp_path):
    rows = [(r, t, case, case % 2, case % 3) for r, t, case in product("ab", "xy", range(8))]
    assert "split-plot" not in analysed(tmp_path, rows, "reader treatment case truth rating")[1]


@pytest.mark.parametrize(("codec", "label"), [("noise", "level 2"), ("blur", "grade 2")])
def test_only_blur_has_grades(tmp_path, codec, label):
    rows = [
        (reader, "rating", image, codec, None, level, 5 - level - (reader + image) % 2)
        for reader, image, level in product(range(2), range(4), (1, 2))
    ]
    (opinion, *_), text = analysed(tmp_path, rows, "reader task image codec ratio level response")
    assert label in opinion.headlines[0]
    assert ("grade" in text + opinion.headlines[0]) == (codec == "blur")
    assert opinion.results["differences"]["condition"].tolist() == [f"{codec} grade 2"]
