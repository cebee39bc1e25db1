"""Every ready-made protocol fits the user's images, or asks for what only the user can give."""

import pytest

from reader.core.errors import ReaderError
from reader.protocol.load import parse_protocol
from reader.protocol.templates import templates
from reader.simulation.phantom_series import write_phantom_series
from reader.simulation.phantoms import write_phantoms
from reader.study.build import fitting
from reader.study.build.check import summarise
from reader.study.build.refusals import remedies_for
from reader.study.build.remedies import Edit
from reader.study.build.sources import gather
from tests.support import shared

ONLY_THE_USER_HAS = {
    "aided": "case_list",
    "cosman": "training",
    "recognition": "case_list",
    "roc": "case_list",
    "visual-grading": "folder",
}
SMALL = """\
name = "s"
seed = 1
readers = ["A"]
[images.ct]
path = "ct/*.dcm"
[[conditions]]
codec = "jpeg2000"
ratios = [8]
[[tasks]]
kind = "rating"
"""


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    base = tmp_path_factory.mktemp("fitting")
    write_phantoms(base / "ct", count=4, seed=1, size=64)
    write_phantoms(base / "others", count=2, seed=2, size=64)
    write_phantom_series(base / "series", count=2, seed=1, size=32, slices=3)
    (base / "bad.csv").write_text("file,truth\nnone.dcm,1\n")
    return base


@pytest.fixture(scope="module", params=["chest_ct", "series"])
def images(request, base):
    path = base / "series" if request.param == "series" else shared("images/chest_ct")
    return path, fitting.look_at(path)


def pointed_at(name, path, contents):
    text = templates()[name].text
    protocol = parse_protocol(text)
    series = contents.is_of_series and fitting.can_show_series(text)
    case = "series" if series else next(iter(protocol.images.values())).case
    return fitting.edited(text, fitting.image_edits(protocol, str(path), contents, case=case))


@pytest.mark.parametrize("name", templates())
def test_a_ready_made_protocol_fits_or_leads_to_the_users_own_file(name, images, base):
    text = pointed_at(name, *images)
    fit = fitting.fit_design(text, base, try_rates=False)
    if name in ONLY_THE_USER_HAS:
        place = fit.remedies[-1].location
        assert place[-1] == ONLY_THE_USER_HAS[name]
        assert place in fitting.own_inputs(parse_protocol(text))
    else:
        assert fit.summary.trials > 0, fit.refusal


def test_film_pages_are_fitted_to_few_images(base):
    text = pointed_at("cosman", base / "ct", fitting.look_at(base / "ct"))
    places = fitting.own_inputs(parse_protocol(text))
    text = fitting.edited(text, [Edit("", tuple((place, "others") for place in places))])
    fit = fitting.fit_design(text, base, try_rates=False)
    assert [edit.values for edit in fit.edits] == [((("tasks", 0, "pages_between"), 0),)]
    assert fit.summary.images == 8


@pytest.mark.parametrize(
    ("count", "key", "value"), [(2, "count", 4), (1, "once_per_patient", False)]
)
def test_sessions_are_at_most_doubled_to_keep_once_per_patient(base, count, key, value):
    text = SMALL.replace("[8]", "[8, 12, 16]")
    text += f"[sessions]\ncount = {count}\nonce_per_patient = true\n"
    (edit,) = fitting.fit_design(text, base, try_rates=False).edits
    assert edit.values == ((("sessions", key), value),)


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("ct/*.dcm", "nowhere", ("images", "ct", "path")),
        ("[[cond", 'case_list = "bad.csv"\n[[cond', ("images", "ct", "case_list")),
        ('"jpeg2000"', '"ptsvq"', ("images", "ct", "training")),
        ("[images", "split_plot = 1\n[sessions]\ncount = 9\n[images", ("sessions", "count")),
        ("[images", '[reference]\nlesions = "bad.csv"\n[images', ("reference", "lesions")),
        (
            '"jpeg2000"\nratios = [8]',
            '"ready-made"\nmatch = "patient"\nversions = [{ folder = "others" }]',
            ("conditions", 0, "versions", 0, "folder"),
        ),
        (
            '"jpeg2000"\nratios = [8]',
            '"aid"\nfindings = "bad.csv"\nreading = "sequential"',
            ("conditions", 0, "findings"),
        ),
    ],
)
def test_a_refusal_leads_to_its_field(base, old, new, place):
    protocol = parse_protocol(SMALL.replace(old, new))
    with pytest.raises(ReaderError) as refusal:
        summarise(gather(protocol, base))
    assert remedies_for(refusal.value, protocol, base)[-1].location == place
