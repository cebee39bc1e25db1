"""Series in the real window: from files to pixels, from clicks to hits, and through a kill."""

import sys

import numpy as np
from pydicom.uid import generate_uid

from reader.study.export.tables import study_tables
from reader.viewer.arrangement import grids_on
from tests.images.samples import write_dicom
from tests.kiosk.film.pages import leave_page, start_reading
from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.studies import make_study, records, trials
from tests.kiosk.test_series import MARKING, series_study
from tests.support import shared

DOWN, UP = 5, 4
NODULE, NODULE_FRAME = (317, 366), 9


def viewports(study, trial, size):
    shown = study.protocol.task(trial.task).presentation
    cases = [study.images[slot.image].geometry_of(slot.version) for slot in trial.slots]
    return grids_on(size, shown, cases)[0].viewports


def test_each_slice_on_screen_is_the_file_at_that_position(desktop, tmp_path):
    generator = np.random.default_rng(3)
    head_first = generator.integers(0, 256, (9, 64, 64)).astype(np.uint16)
    uids = {f"{kind}UID": generate_uid() for kind in ("StudyInstance", "SeriesInstance")}
    (tmp_path / "ct").mkdir()
    shuffled = zip(generator.permutation(9), generator.permutation(9), strict=True)
    for index, (name, number) in enumerate(shuffled):
        write_dicom(
            tmp_path / "ct" / f"{name}.dcm",
            head_first[index],
            SOPInstanceUID=generate_uid(),
            InstanceNumber=int(number),
            ImagePositionPatient=[0, 0, 10 - 2.5 * index],
            ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
            PixelSpacing=[1, 1],
            **uids,
        )
    # This window makes each grey level the stored value.
    sets = 'case = "series"\nwindow = { center = 128, width = 256 }'
    study = make_study(
        tmp_path, 'kind = "2afc"\nzoom = 2', images=[tmp_path / "ct"], ratios=[4], sets=sets
    )
    trial = trials(study)[0]
    corner = viewports(study, trial, desktop.size)[0].shown.topleft
    start_reading(desktop, study)
    slot = 0
    for frame in range(9):
        for toggled in (False, True):
            version = trial.slots[slot].version
            prepared = study.frames(trial.slots[0].image, version).grey_levels(frame)
            assert version != "original" or np.array_equal(prepared, head_first[frame])
            desktop.wait_for_pixels(prepared.repeat(2, 0).repeat(2, 1), corner)
            if not toggled:
                desktop.key("space")
                slot = 1 - slot
        if frame % 2:
            desktop.key("Next")
        else:
            desktop.click((20, 20), DOWN)


def test_a_click_on_the_nodule_hits_only_on_its_slices_and_survives_a_kill(desktop, tmp_path):
    folder = shared("images/series/chest_ct_lidc_0001_nodule")
    study = make_study(
        tmp_path,
        MARKING,
        images=[folder],
        ratios=[8],
        sets='case = "series"\nwindow = "lung"',
        more=f"[reference]\nlesions = '{folder / 'lesions.csv'}'",
    )
    (image,) = study.images.values()
    position = viewports(study, trials(study)[0], desktop.size)[0].placement.to_screen(NODULE)
    last = image.geometry_of("original").frames - 1

    def draft():
        return next((record.body for record in reversed(records(study, "draft"))), {})

    program = start_reading(desktop, study)
    desktop.click(position, DOWN, repeat=NODULE_FRAME + 1)
    desktop.click(position)
    desktop.key("End")
    wait_until(lambda: draft().get("slices_at", {}).get("stops") == [last], "the slices on disk")
    saved = draft()
    program.kill()
    desktop.reset()

    start_reading(desktop, study)
    leave_page(desktop)
    desktop.wait_for("trial 2")
    desktop.click(position)  # On the first slice: ten from the other click.
    leave_page(desktop)
    wait_until(lambda: len(records(study, "answer")) == 2, "both answers")

    first = records(study, "answer")[0].body
    assert first["answer"] == saved["answer"]
    assert (np.array(first["slices_seen"]["0/0"]) >= saved["slices_seen"]["0/0"]).all()
    frames = study_tables(study).frames
    assert frames["marks"]["slice"].tolist() == [NODULE_FRAME + 2, 1]
    assert frames["marks"]["z_mm"].diff().iloc[1] == 25
    scored = frames["detections"].query("standard == 'separate'").sort_values("trial")
    assert scored[["true_positives", "false_positives"]].to_numpy().tolist() == [[1, 0], [0, 1]]


# Xvfb puts all its screens at one place, which the kiosk takes for mirroring.
UNMIRRORED = """
import runpy, reader.kiosk.window
reader.kiosk.window._overlap = lambda first, second: False
runpy.run_module("reader", run_name="__main__")
"""


def test_two_monitors_show_a_version_each_and_both_take_the_wheel(tmp_path):
    task = 'kind = "same-different"\nlayout = "side-by-side"\nmonitors = 2\nzoom = 4'
    study, size = series_study(tmp_path, task), (1024, 768)
    trial = trials(study)[0]
    corner = viewports(study, trial, size)[0].shown.topleft

    def wait_for_frame(frame):
        for screen, slot in enumerate(trial.slots):
            desktop.frame_buffer = desktop.frame_buffer.with_name(f"Xvfb_screen{screen}")
            levels = study.frames(slot.image, slot.version).grey_levels(frame)
            desktop.wait_for_pixels(levels.repeat(4, 0).repeat(4, 1), corner)

    with Desktop(size, second=size) as desktop:
        command = [sys.executable, "-c", UNMIRRORED]
        desktop.start("run", study.path, "--reader", "A", command=command)
        desktop.wait_for("instructions")
        desktop.key("Return")
        wait_for_frame(0)
        for screen in (1, 0):
            desktop.xdotool("mousemove", "--screen", screen, 500, 300, "click", DOWN)
            wait_for_frame(2 - screen)
        desktop.key("1", "Return")
        (answer,) = wait_until(lambda: records(study, "answer"), "the answer")
    assert answer.body["monitors"] == 2
