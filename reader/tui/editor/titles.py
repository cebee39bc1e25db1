"""The field's own terms for those keys and kinds whose names in the file are short for them."""

KIND_TITLES = {
    "ready-made": "My own versions (ready-made)",
    "aid": "AI or CAD aid (aid)",
    "jpeg2000": "JPEG 2000 (jpeg2000)",
    "2afc": "Two-alternative forced choice (2afc)",
}

_KEY_TITLES = {
    "bpp": "Bits per pixel",
    "ratios": "Compression ratios",
    "min_gap": "Washout period",
    "measures": "Objective metrics",
    "margin": "Non-inferiority margin",
    "margin_mm": "Margin (mm)",
    "match_mm": "Match distance (mm)",
    "alpha": "Significance level",
    "min_resolution": "Minimum resolution",
    "viewing_distance_cm": "Viewing distance (cm)",
    "viewing_range_cm": "Viewing range (cm)",
    "showings_per_session": "Presentations per session",
    "lesions": "Lesion table",
    "training": "Training images",
}


def key_title(name: str) -> str:
    """What a form calls a key."""
    words = name.replace("_", " ")
    return _KEY_TITLES.get(name, words[:1].upper() + words[1:])
