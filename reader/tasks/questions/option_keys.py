"""Which digit picks which option. A digit never picks an option that bears another number."""

import re
from collections.abc import Sequence


def option_digits(options: Sequence[str]) -> list[int | None]:
    """Each option's digit, if it has one.

    Options without numbers are counted from 1. Where they bear one digit each, as BI-RADS
    categories do, that is the key, and 4A and 4B share theirs. Other numbers leave no keys at all.
    """
    numbers = [re.findall(r"\d+", option) for option in options]
    if not any(numbers):
        return [place if place <= 9 else None for place in range(1, len(options) + 1)]
    signed = any(re.search(r"(?<!\w)[-−]\d", option) for option in options)
    if signed or any(len("".join(found)) > 1 for found in numbers):
        return [None] * len(options)
    return [int(found[0]) if found else None for found in numbers]
