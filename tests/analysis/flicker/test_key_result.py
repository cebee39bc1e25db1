import re
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from reader.analysis.flicker import report
from tests.analysis.observers import World, data_of


@cache
def slone():
    """Two codecs by three methods; by forced choice alone, WTCQ is seen at every level."""
    rng, tables = np.random.default_rng(1), []
    for codec, controls in (("jpeg", 2), ("wtcq", 0)):
        alike = {"controls": controls, "reader_sd": 0.05, "image_sd": 0.05}
        forced = World("2afc", threshold=16 if controls else 5, **alike)
        revealed = World("original-revealed", threshold=16, **alike)
        tables += [world.table(rng, codec=codec) for world in (forced, revealed)]
        tables.append(World(threshold=16, **alike).matches(rng, codec=codec))
    return report.analyse(data_of(*tables))


def test_slones_study_has_one_table_of_codec_by_method_and_the_failure_first():
    first, *others = slone()
    key = first.key_result
    assert [each.key_result for each in others] == [None, None]
    assert list(key.table.shown["Codec"]) == ["JPEG"] * 3 + ["WTCQ"] * 3
    assert list(key.table.shown["Method"]) == ["2AFC", "Original-revealed", "Blur matching"] * 2
    assert key.sentences[0].startswith("No tested level of WTCQ was visually lossless by two-alt")
    assert re.match("For JPEG at .* it counts as visually lossless up to", key.sentences[1])
    assert len(key.sentences) == 3


def test_the_figure_draws_the_numbers_of_the_table():
    first, *_ = slone()
    canvas, levels = Figure(), first.results["lossless_levels"]
    first.key_result.figure.draw(canvas)
    lines = [line for line in canvas.axes[0].lines if not line.get_label().startswith("_")]
    drawn = np.concatenate([line.get_ydata() for line in lines])
    assert np.allclose(drawn, 100 * levels["visible_share"])
    assert [int(text.get_text()) for text in canvas.axes[0].texts] == [*levels["readers_passing"]]


def test_methods_state_every_prior_and_each_citation_has_its_reference():
    for section in slone():
        for author, year in re.findall(r"\b([A-Z]\w+) \(?(\d{4})", " ".join(section.methods)):
            assert any(author in each and year in each for each in section.references), author
    text = " ".join(slone()[1].methods)
    assert all(x in text for x in ("uniform", "median spread 0.17", "median 2 %", "median 5 %"))
