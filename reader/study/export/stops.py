"""What had arrived when a reader stopped a transmission."""

import math
from typing import Any

from reader.study.store.manifest import StudyImage
from reader.tasks.base import Reading


def stop_columns(image: StudyImage, said: Reading) -> dict[str, Any]:
    """The columns that follow from a reading's ``stop_frame`` and ``call``; none without them."""
    columns: dict[str, Any] = dict(said.columns)
    if "stop_frame" not in columns:
        return {}
    sent, pixels = image.progression(said.slot.version), image.rows * image.columns
    index = min(columns["stop_frame"], sent.frames) - 1
    whole_bpp, error = 8 * sent.received[-1] / pixels, sent.errors[index]
    return {
        "stop_bytes": sent.received[index],
        "stop_bpp": float(f"{8 * sent.received[index] / pixels:.6g}"),
        "stop_psnr": round(10 * math.log10(255**2 / error), 2) if error else None,
        "ran_to_end": int(index == sent.frames - 1),
        "correct": None if image.truth is None else int(columns["call"] == image.truth),
        "achieved_bpp": float(f"{whole_bpp:.6g}"),
        "achieved_ratio": float(f"{image.basis_bits / whole_bpp:.6g}"),
    }
