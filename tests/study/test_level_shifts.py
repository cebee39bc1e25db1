"""A metric's shift of each image's level, from ``prepare`` to the threshold."""

import math
import shutil

import numpy as np
import pytest
from PIL import Image

from reader.analysis.flicker.threshold import fit_threshold
from reader.protocol.load import parse_protocol
from reader.protocol.problems import ProtocolError
from reader.protocol.storing import without_paths
from reader.simulation.assumptions import Assumptions
from reader.simulation.observer import Observer
from reader.study.build.level_shifts import shifts_by_metric
from reader.study.reading.adaptive import replay
from reader.study.store.folder import Study
from reader.tasks.adaptive import Adaptive, shifted_levels
from reader.tasks.trial import Slot
from tests.simulation.rehearsals import rehearse, threshold_of
from tests.studies import small_study

RATIOS = np.geomspace(4, 16, 9).round(2).tolist()
PLACES = np.log(RATIOS)
TASK = {"kind": "same-different", "adaptive": {"trials": 30, "precision": 0, "metric": "psnr"}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The noisier an image, the lower the ratio at which it has a given PSNR."""
    folder, rng = tmp_path_factory.mktemp("shifts"), np.random.default_rng(3)
    (folder / "noise").mkdir()
    for number, spread in enumerate((14, 16, 18, 21, 24, 28)):
        pixels = rng.normal(128, spread, (96, 96)).clip(0, 255).astype(np.uint8)
        Image.fromarray(pixels).save(folder / "noise" / f"{number}.png")
    return small_study(
        folder,
        images={"noise": {"path": "noise"}},
        conditions=[{"codec": "jpeg2000", "ratios": RATIOS, "if_unreachable": "nearest"}],
        tasks=[TASK],
        sessions={"count": 1},
    )


def shifts_of(study):
    return {i.id: i.level_shifts["same-different"]["jpeg2000"] for i in study.images.values()}


def test_shifts_are_the_distances_between_the_images_curves():
    offsets = np.array([-0.3, -0.1, 0, 0.15, 0.4])
    damage = 7 * (PLACES - offsets[:, None]) + 2
    assert shifts_by_metric(PLACES, damage) == pytest.approx(offsets - offsets.mean())


def test_a_flat_metric_shifts_nothing_and_a_far_image_stops_at_the_last_level():
    assert shifts_by_metric(PLACES, np.ones((3, 9))) == pytest.approx(0)
    shifts = shifts_by_metric(PLACES, [PLACES, PLACES, PLACES - 50])
    assert shifts[2] - shifts[0] == pytest.approx(math.log(2))


def test_a_shifted_level_is_the_nearest():
    rng = np.random.default_rng(0)
    places = np.sort(rng.random(8))
    levels, shifts = rng.integers(8, size=200), rng.normal(0, 0.4, 200)
    nearest = np.abs(places - (places[levels] + shifts)[:, None]).argmin(axis=1)
    assert shifted_levels(places, levels, shifts).tolist() == nearest.tolist()
    assert shifted_levels(places, range(8), 0).tolist() == list(range(8))


def test_prepare_stores_shifts_that_even_out_the_error(study):
    def error(image, version):
        both = (study.grey_levels(image, v).astype(float) for v in ("original", version))
        return math.log(np.mean(np.subtract(*both) ** 2))

    levels, shifts = study.manifest.levels["same-different"], shifts_of(Study.open(study.path))
    plain = [error(image, levels[4]) for image in shifts]
    moved = [error(image, levels[shifted_levels(PLACES, 4, s)]) for image, s in shifts.items()]
    assert np.std(moved) < np.std(plain) / 2
    assert sum(shifts.values()) == pytest.approx(0, abs=0.03)


def test_shifted_tracks_replay_from_a_copy_with_no_pixels(study, tmp_path):
    data = rehearse(study, threshold=8, metric_explains=1, reader_spread=0)
    room = shutil.copytree(
        study.path.with_name("copy"),
        tmp_path / "room",
        ignore=shutil.ignore_patterns("stimuli", "values", "cache"),
    )
    choices = replay(room, "A")
    assert len(choices) == 33
    assert all(choice.replayed == choice.recorded for choice in choices)
    rows = data.responses
    assert rows["track_ratio"].notna().tolist() == (rows["role"] == "adaptive").tolist()
    rows = rows[rows["role"] == "adaptive"]
    moved = np.log(rows["ratio"] / rows["track_ratio"]) - rows["image"].map(shifts_of(study))
    assert moved.abs().max() <= np.diff(PLACES).max() / 2 + 1e-6
    assert (rows["ratio"] != rows["track_ratio"]).mean() > 0.5
    assert threshold_of(data)["value"] == pytest.approx(8, rel=0.15)


def test_simulated_thresholds_follow_the_metric_as_far_as_stated(study):
    shifts, level = shifts_of(study), study.manifest.levels["same-different"][4]

    def thresholds(share, seed):
        assumed = Assumptions(metric_explains=share, reader_spread=0, threshold=8)
        eye = Observer(study, "A", assumed, seed)
        return [-eye.excess(Slot(image, level)) for image in shifts]

    for share in (0, 0.5, 1):
        found = np.ravel([thresholds(share, seed) for seed in range(150)])
        explained = np.corrcoef(found, [*shifts.values()] * 150)[0, 1] ** 2
        assert (explained, found.std()) == pytest.approx((share, 0.2), rel=0.12, abs=0.01)


def test_the_mean_shift_enters_the_threshold_and_its_variance():
    """Every image answers alike on the track, so all variance is that of the shifts' mean."""
    shifts = np.random.default_rng(1).normal(0.1, 0.2, 12)
    track, reader, image = (x.ravel() for x in np.meshgrid(RATIOS, range(3), range(12)))
    arrays = track > 7.5, reader, image
    plain = fit_threshold(track, *arrays, forced_choice=False)
    shown = track * np.exp(shifts[image])
    fit = fit_threshold(shown, *arrays, forced_choice=False, track_ratios=track)
    assert fit.threshold == pytest.approx(plain.threshold * math.exp(shifts.mean()))
    error = shifts.std(ddof=1) / math.sqrt(12)
    assert fit.log_mean.fixed.standard_error == pytest.approx(error, rel=1e-6)


@pytest.mark.parametrize(
    ("condition", "adaptive", "message"),
    [
        ('codec = "jpeg"\nratios = [4, 8]', 'metric = "pnsr"', 'Did you mean "psnr"'),
        ('codec = "jpeg"\nratios = [4, 8]', "metric_weight = 0.5", "Name a `metric`"),
        ('codec = "bit-planes"\nplanes = [1, 2]', 'metric = "psnr"', "has none"),
    ],
)
def test_a_metric_that_cannot_be_used_is_refused(condition, adaptive, message):
    text = 'name = "a"\nseed = 1\nreaders = ["A"]\nimages.x.path = "x"\n'
    text += f'[[conditions]]\n{condition}\n[[tasks]]\nkind = "2afc"\nadaptive = {{ {adaptive} }}'
    with pytest.raises(ProtocolError, match=message):
        parse_protocol(text)


def test_a_track_without_a_metric_is_stored_as_it_always_was():
    assert set(without_paths(Adaptive())) == {"trials", "precision", "easy_share", "control_share"}
