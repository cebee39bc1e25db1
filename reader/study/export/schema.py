"""The columns of each exported table, their types and meanings. The analysis reads by this too."""

from reader.tasks.registry import TASK_TYPES

_KEY = "reader session trial task image patient codec ratio"
_DESIGN = "kind image_set condition level bpp"
_ARM = "treatment level_label level_unit ordered"
_READER = "reader_group? block?"
_PLACE = "view? slice? z_mm?"
_RESPONSES = (
    f"{_KEY} response confidence seconds achieved_ratio achieved_bpp {_DESIGN} first? role? "
    "start_grade? resolution_percent? question? purpose? truth? repeat? x0? y0? x1? y1? page? "
    "cell? toggles zoom viewing_distance_cm started answered revisions workstation late_frames "
    "flicker_rate? flicker_interval_ms? window_center? window_width? windows_used? zooms_used? "
    f"filter? {_ARM} {_READER} {_PLACE} share_seen? place? against? monitors? cine_frames? "
    "cine_late_frames? overlay_hidden_seconds? question_type? call? aid_reading? "
    "true_mm? track_ratio?"
)
_MARKS = (
    f"{_KEY} {_DESIGN} page cell mark x y radius x_mm y_mm radius_mm confidence {_ARM} "
    f"{_READER} {_PLACE} question? aid_reading?"
)

LAYOUTS = {
    "schedule": f"{_KEY} page? cell? {_DESIGN} first? role? start_grade? repeat? {_ARM} "
    f"{_READER} place? against?",
    "responses": _RESPONSES,
    "marks": _MARKS,
    "mark_answers": f"{_KEY} {_DESIGN} mark question question_type response call? x0? y0? x1? y1? "
    f"{_ARM} {_READER} {_PLACE} aid_reading?",
    "aid_scores": "image patient image_set condition treatment truth score findings aid_reading",
    "aid_findings": "image patient image_set condition treatment finding x y radius half_width "
    f"half_height {_PLACE} score shown finding_label? lesion?",
    "lesions": "standard task reader image lesion x y radius half_width half_height "
    f"{_PLACE} first_slice? last_slice?",
    "slices": f"{_KEY} {_DESIGN} view? slice z_mm? seconds {_ARM}",
    "detections": f"{_KEY} {_DESIGN} page cell achieved_bpp standard lesions true_positives "
    f"false_positives {_ARM} {_READER}",
    "matches": f"{_KEY} {_DESIGN} page cell standard mark lesion confidence {_ARM}",
    "panel_responses": _RESPONSES,
    "panel_marks": _MARKS,
    "conflicts": _RESPONSES,
    "stimuli": "image patient image_set codec ratio condition level bpp achieved_ratio "
    f"achieved_bpp bytes rows columns modality sha256 {_ARM} same_as? spacing_kind?",
    "sessions": "reader session trials answered started ended sittings workstation software "
    f"{_READER}",
    "events": "time reader session trial kind detail",
    "deviations": "time reader session kind detail",
}
"""A column marked ? is there only if some row has a value for it."""

DETAIL_PREFIX = "detail_"

_WHOLE = (
    "session trial page cell toggles revisions late_frames start_grade truth repeat mark lesion "
    "lesions true_positives false_positives bytes rows columns trials sittings ordered block "
    "slice first_slice last_slice place monitors cine_frames cine_late_frames call finding "
    "findings shown"
)
_REAL = (
    "ratio level bpp confidence seconds achieved_ratio achieved_bpp zoom viewing_distance_cm "
    "resolution_percent x y radius x_mm y_mm radius_mm half_width half_height x0 y0 x1 y1 "
    "flicker_rate flicker_interval_ms window_center window_width z_mm share_seen "
    "overlay_hidden_seconds true_mm score track_ratio"
)
_OF_TASKS = {k: v for task in TASK_TYPES.values() for k, v in task.extra_numbers.items()}
WHOLE_NUMBERS = frozenset([*_WHOLE.split(), *(k for k, v in _OF_TASKS.items() if v is int)])
_NUMBERS = WHOLE_NUMBERS | {*_REAL.split(), *_OF_TASKS}

MEANINGS = {
    "reader": "The reader's code.",
    "session": "The reader's session, from 1, in the order read.",
    "trial": "The trial within the session, from 1. Practice is not counted or exported.",
    "task": "The task's name; by default its kind.",
    "image": "The original's pseudonymous id. `reader key` links it to its file.",
    "patient": "The patient's pseudonymous id.",
    "codec": "The condition's name or codec; `original` for an original or a control.",
    "ratio": "The nominal compression ratio; 1 for an original; empty where there is no rate.",
    "kind": "The kind of task.",
    "image_set": "The image set in the protocol.",
    "condition": "The treatment at its level: one arm of the study.",
    "treatment": "The condition without its level: its name or codec, or `original`.",
    "level_label": "What the level is called, as 8:1; for an original, its set's label, if any.",
    "ordered": "1 if the treatment's levels are ordered from mildest to strongest, 0 if they "
    "have no order.",
    "reader_group": "The reader's group in the protocol's `reader_groups`.",
    "block": "The reader's block in a split-plot design, from 1. A block reads the same cases.",
    "view": "The name of the exam's view.",
    "slice": "The slice or frame, from 1, in the order shown. For a lesion, that of its centre.",
    "z_mm": "The slice's position along its normal, in millimetres.",
    "first_slice": "The first slice on which the lesion was outlined, or else that of its centre.",
    "last_slice": "The last slice on which the lesion was outlined, or else that of its centre.",
    "share_seen": "The proportion of the available slices that were displayed, from 0 to 1.",
    "place": "The version's position in a side-by-side layout, from 1 at the left. In "
    "which-flickers, the panel that alternated with it.",
    "against": "The condition that this row's was compared with.",
    "monitors": "How many monitors showed the trial.",
    "cine_frames": "The frames that were played as a cine loop.",
    "cine_late_frames": "Those of them that reached the screen late.",
    "overlay_hidden_seconds": "How long the reader kept the aid's overlay hidden.",
    "question_type": "The type of question: scale, choice, choices, text, marks or length.",
    "call": "1 if the choice is among the question's `positive` options, or else 0.",
    "score": "The aid's own score; for a case with none, that of its highest finding, or empty.",
    "finding": "The aid's finding on this case, from 1.",
    "findings": "How many findings the aid has on this case.",
    "shown": "1 if readers were shown the finding; 0 if its score is under `show_from`.",
    "finding_label": "The aid's label for the finding.",
    "true_mm": "The true length in millimetres, from the case list's column of that name.",
    "aid_reading": "How the aid was read: concurrent or sequential.",
    "level_unit": "The unit of `level`: ratio or bpp. Empty for a scale of the condition's own.",
    "same_as": "The original or a milder level, if this image is identical to it.",
    "spacing_kind": "What the pixel spacing was measured at, or taken from.",
    "windows_used": "Every window in which the image was viewed, if the reader could change it.",
    "zooms_used": "Every zoom at which the image was viewed.",
    "filter": "How the image was resampled at a zoom that is not a whole number.",
    "level": "The level as a number: a ratio, a rate, a grade or a strength.",
    "bpp": "The nominal bits per pixel; for an original, the bit depth that ratios are "
    "relative to.",
    "achieved_ratio": "The bit depth that ratios are relative to, divided by the achieved bits "
    "per pixel.",
    "achieved_bpp": "The byte stream's length in bits, divided by the number of pixels.",
    "response": "Unblinded. 2afc: test or original, the one picked as better. original-revealed: "
    "equivalent or degraded. same-different: same or different. which-flickers: correct or "
    "incorrect. Matching tasks: the grade. rating: "
    "the value, the choice or the text; a comparison is positive if this row's condition is the "
    "better. ranking: the rank, 1 best. measurement: millimetres, empty if it could not be "
    "measured. marking: the number of marks. recognition: negative or positive.",
    "confidence": "For a pair 0 (guessing), 1 (confident) or 2 (very confident); from 1 for a "
    "mark. Empty if it was not asked for.",
    "seconds": "The trial's reading time without pauses. Rows of one trial repeat it.",
    "first": "Which of the pair was shown first: test or original.",
    "role": "Why the pair was shown: fixed, control, adaptive or easy.",
    "track_ratio": "In an adaptive trial with a `metric`, the ratio before the image's shift: "
    "that at which a typical image has the same value of the metric.",
    "start_grade": "The grade shown first, drawn at random.",
    "resolution_percent": "The matched grade's resolution: 100 divided by the square of its "
    "divisor.",
    "question": "The name of the question, or of the length measured.",
    "purpose": "What the question is for: roc, opinion or comparison.",
    "truth": "1 if the image is abnormal, 0 if normal, by the case list or the lesion table.",
    "repeat": "Which reading of this version by this reader, from 1.",
    "x0": "The x coordinate of the caliper's first end, in pixels.",
    "y0": "The y coordinate of the caliper's first end, in pixels.",
    "x1": "The x coordinate of the caliper's second end, in pixels.",
    "y1": "The y coordinate of the caliper's second end, in pixels.",
    "page": "The film page within the session, from 1.",
    "cell": "The position on the page, from 1, along the rows.",
    "toggles": "How often the displayed image changed, by hand or automatically.",
    "zoom": "Screen pixels per image pixel when the answer was given.",
    "viewing_distance_cm": "The viewing distance as the reader entered it, or else as the "
    "protocol states it.",
    "started": "When it began, in UTC.",
    "answered": "When the answer was saved, in UTC.",
    "revisions": "How often the reader came back and answered again.",
    "workstation": "The computer's name.",
    "late_frames": "Changes of automatic flicker, or frames of a transmission, that reached the "
    "screen late.",
    "flicker_rate": "The rate of automatic flicker when the answer was given, changes per second.",
    "flicker_interval_ms": "The measured mean time between automatic changes.",
    "window_center": "The window's centre at the answer, if the reader changed it.",
    "window_width": "The window's width at the answer, if the reader changed it.",
    "simulated": "1: the answer is a simulated reader's. Real answers have no such column.",
    "mark": "The mark on this reading of the image, from 1.",
    "x": "Pixels from the left; the centre of the first pixel is 0.",
    "y": "Pixels from the top; the centre of the first pixel is 0.",
    "radius": "The radius in horizontal pixels; 0 for a point or a box.",
    "x_mm": "x in millimetres.",
    "y_mm": "y in millimetres.",
    "radius_mm": "The radius in millimetres.",
    "standard": "The reference standard: personal, consensus, independent or separate.",
    "lesion": "The lesion on this image under this reference standard, from 1; 0 for a mark "
    "that matched no lesion.",
    "half_width": "Half a box's width, in pixels.",
    "half_height": "Half a box's height, in pixels.",
    "lesions": "The lesions on the image under this reference standard.",
    "true_positives": "Marks matched one to one with lesions.",
    "false_positives": "Marks that matched no lesion.",
    "bytes": "The length of the byte stream.",
    "rows": "The image's height in pixels.",
    "columns": "The image's width in pixels.",
    "modality": "As in the DICOM header.",
    "sha256": "The hash of the file of grey levels that was shown.",
    "trials": "The session's trials, minus any that an adaptive task did not need.",
    "ended": "The time of a finished session's last answer, in UTC.",
    "sittings": "How often the session was opened.",
    "software": "The software versions in use.",
    "time": "When it happened, in UTC.",
    "detail": "What happened.",
}

MEANINGS_IN_TABLE = {
    ("sessions", "answered"): "The trials answered.",
    ("events", "kind"): "The kind of event.",
    ("deviations", "kind"): "The kind of deviation.",
    ("slices", "seconds"): "How long the slice was on the screen; 0 if it never was.",
    ("lesions", "reader"): "The reader whose personal reference standard it is; otherwise empty.",
}


def task_columns() -> dict[str, str]:
    """The meaning of each column that a task adds to the responses."""
    return {k: v for task in TASK_TYPES.values() for k, v in task.extra_columns.items()}


def columns_of(table: str) -> list[str]:
    """Every column that a table can have, in order."""
    own = task_columns() if LAYOUTS[table] == _RESPONSES else {}
    return list(dict.fromkeys([*LAYOUTS[table].replace("?", "").split(), *own]))


def optional_columns(table: str) -> list[str]:
    """Those that an export has only if some row has a value for them."""
    return [column for column in columns_of(table) if column not in LAYOUTS[table].split()]


def is_number_column(table: str, column: str) -> bool:
    """Whether a column of the named table holds numbers."""
    if table == "measures":
        return column not in ("image", "condition", "treatment")
    return column in _NUMBERS or (table, column) == ("sessions", "answered")
