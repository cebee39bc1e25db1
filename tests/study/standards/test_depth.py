"""Marks and lesions in series."""

import numpy as np
import pytest
from scipy import ndimage

from reader.study.build.lesion_shapes import of_mask
from reader.study.export.tables import study_tables
from reader.study.reading.sitting import Conduct, open_sitting
from reader.study.standards.agreement import majority, sites
from reader.study.standards.consensus import ConsensusRefusedError, open_meeting
from reader.study.standards.matching import Finding, Matcher, on_original
from reader.study.store.lesions import Lesion
from reader.tasks.actions import AddMark, Confirm
from reader.tasks.machine import Geometry
from tests.images.volumes import found_in, write_nifti, write_stack
from tests.studies import small_study
from tests.support import shared

PAGE = {"kind": "marking", "columns": 1, "rows": 1, "pages_between": 0}
STACK = Geometry(50, 50, (0.5, 0.5), frames=20, positions=tuple(-2.0 * k for k in range(20)))


def at(frame, x=10, y=10, view=0):
    return Finding(x, y, 0, view, frame)


def test_a_ball_reaches_as_far_through_slices_as_within_one():
    matcher, ball = Matcher.on(STACK, 2), Lesion(x=10, y=10, radius=6, frame=9, z_mm=-18)
    assert [k for k in range(20) if matcher.reaches(at(k), ball)] == list(range(6, 13))
    assert [matcher.reaches(at(9, x), ball) for x in (20, 20.1)] == [True, False]
    # 4 mm across, and 3 mm beyond the slice's own thickness.
    assert [matcher.reaches(at(11, x), ball) for x in (18, 18.1)] == [True, False]


def test_a_mask_reaches_as_its_distance_transform_says(tmp_path):
    random = np.random.default_rng(3)
    mask = np.zeros((24, 24, 9), bool)
    mask[8:16, 8:16, 3:6] = random.random((8, 8, 3)) < 0.5
    affine = np.diag([1.0, 1, 1, 1])
    write_nifti(tmp_path / "in" / "ct.nii", np.zeros(mask.shape, np.int16), affine)
    (series,) = found_in(tmp_path / "in")
    (lesion,) = of_mask(write_nifti(tmp_path / "m.nii", mask.astype(np.uint8), affine), series)
    # On a grid of half voxels, the faces of the voxels are points too.
    fine = np.zeros((17, 47, 47), bool)
    fine[::2, ::2, ::2] = mask.T[::-1]
    away = ndimage.distance_transform_edt(~ndimage.binary_dilation(fine, np.ones((3, 3, 3))), 0.5)
    matcher = Matcher.on(Geometry(24, 24, (1, 1), frames=9, positions=series.positions), 2.2)
    for frame, y, x in random.integers(0, (9, 24, 24), (400, 3)).tolist():
        assert matcher.reaches(at(frame, x, y), lesion) == (away[2 * frame, 2 * y, 2 * x] <= 2.2)
    exact = Matcher.on(Geometry(24, 24, (1, 1), frames=9, positions=series.positions), 0)
    assert exact.reaches(at(lesion.frame, lesion.x, lesion.y), lesion)


def test_views_never_match_and_time_does_not_count():
    cine = Geometry(50, 50, (1, 1), frames=30, frame_rate=25)
    matcher = Matcher.on(Geometry(50, 50, views=(STACK, cine)), 2)
    lesion = matcher.lesion(at(0, view=1))
    assert matcher.match([at(0), at(29, view=1)], [lesion]) == [0, 1]


def test_a_site_is_the_mean_in_depth_too():
    matcher = Matcher.on(STACK, 5)
    readings = [(at(3), at(15)), (at(5),), (at(4, 13),)]
    assert [(site.finding, site.votes) for site in sites(readings, matcher)] == [
        (at(4, 11), 3),
        (at(15), 1),
    ]
    assert [lesion.z_mm for lesion in majority(readings, matcher)] == [-8]


def test_a_mark_on_another_grid_goes_to_the_originals():
    coarse = Geometry(25, 25, (1, 1), frames=4, positions=(-4, -14, -24, -34))
    assert on_original(at(1, 12, 0), coarse, STACK) == at(7, 24.5, 0.5)


def read(study, reader, marks):
    """Put the marks of each version, as x, y and frame."""
    with open_sitting(study, reader) as sitting:
        while sitting.trial is not None:
            machine = sitting.begin()
            for x, y, frame in marks(sitting.trial.slots[0].version):
                machine.act(AddMark(0, x, y, frame=frame))
            machine.act(Confirm())
            machine.act(Confirm())
            sitting.record(machine.answer, Conduct(seconds=5))


def test_a_mark_on_the_lidc_nodule_is_a_hit_and_ten_slices_away_it_is_not(tmp_path):
    folder = shared("images/series/chest_ct_lidc_0001_nodule")
    study = small_study(
        tmp_path,
        images={"ct": {"path": str(folder), "case": "series"}},
        conditions=[{"codec": "noise", "sigmas": [5]}],
        tasks=[PAGE],
        sessions={"count": 1},
        reference={"lesions": str(folder / "lesions.csv"), "panel": ["P"]},
    )
    on, away = (317, 366, 10), (317, 366, 0)
    read(study, "A", lambda version: [on])
    read(study, "B", lambda version: [on if version == "original" else away])
    read(study, "P", lambda version: [on])
    tables = study_tables(study).frames
    scores = tables["detections"].query("codec != 'original'")
    assert set(scores["standard"]) == {"personal", "consensus", "independent", "separate"}
    for reader, expected in (("A", [1, 1, 0]), ("B", [1, 0, 1])):
        counts = scores[scores["reader"] == reader][
            ["lesions", "true_positives", "false_positives"]
        ]
        assert counts.to_numpy().tolist() == [expected] * 4
    (nodule,) = tables["lesions"].query("standard == 'separate'").to_dict("records")
    assert [nodule[k] for k in ("first_slice", "slice", "last_slice", "z_mm")] == [
        5,
        10,
        13,
        -117.5,
    ]


def test_the_panel_settles_a_slice(tmp_path):
    write_stack(tmp_path / "ct", range(0, 40, 4), value=np.arange(80).reshape(8, 10))
    images = {"ct": {"path": "ct", "case": "series"}}
    study = small_study(tmp_path, images=images, conditions=[], tasks=[PAGE], sessions={"count": 1})
    read(study, "A", lambda version: [(4, 4, 1)])
    read(study, "B", lambda version: [(4, 4, 8)])
    meeting = open_meeting(study)
    (dispute,) = meeting.disputes
    with pytest.raises(ConsensusRefusedError, match="no frame 10"):
        meeting.settle(dispute.case, [at(10, 4, 4)])
    meeting.settle(dispute.case, [at(8, 4, 4)])
    scores = study_tables(study).frames["detections"].query("standard == 'consensus'")
    assert scores["true_positives"].tolist() == [0, 1]
