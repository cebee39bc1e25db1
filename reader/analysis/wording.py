"""Numbers and lists as a report prints them. A missing number is a dash, never "nan"."""

import math
from collections.abc import Callable, Iterable, Sequence

MISSING = "–"
_MINUS = "−"
_CODEC_NAMES = {
    "jpeg": "JPEG",
    "jpeg2000": "JPEG 2000",
    "htj2k": "HTJ2K",
    "jpegls": "JPEG-LS",
    "jpegxl": "JPEG XL",
    "wtcq": "WTCQ",
    "spiht": "SPIHT",
    "ptsvq": "PTSVQ",
}


def codec_name(name: str) -> str:
    """A codec as papers spell it; any other name unchanged."""
    return _CODEC_NAMES.get(name, name)


def standard_name(name: str) -> str:
    """A reference standard as the report calls it. The stored name "separate" says too little."""
    return "lesion table" if name == "separate" else name


def reference_standard(name: str) -> str:
    """The same as a noun phrase, such as "consensus reference standard"."""
    return f"{standard_name(name).replace(' ', '-')} reference standard"


def number(value: float | None, digits: int = 3) -> str:
    """``digits`` significant digits, but every digit before the point; whole numbers stay whole."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else f"{_MINUS}∞"
    if value == round(value):
        return fixed(value, 0)
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) < 1e-5:
        return f"{value:.{digits - 1}e}".replace("-", _MINUS)
    return fixed(value, max(0, digits - 1 - math.floor(math.log10(abs(rounded)))))


def fixed(value: float | None, decimals: int = 2) -> str:
    """A fixed number of decimals, with a true minus sign and no negative zero."""
    if value is None or not math.isfinite(value):
        return number(value)
    return f"{value:z,.{decimals}f}".replace("-", _MINUS)


def percent(proportion: float | None, decimals: int = 0) -> str:
    """0.954 as "95 %"."""
    if proportion is None or not math.isfinite(proportion):
        return MISSING
    return f"{fixed(100 * proportion, decimals)}\N{NO-BREAK SPACE}%"


def ratio(value: float | None) -> str:
    """11.37 as "11.4:1", 8 as "8:1"."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{fixed(value, 1).removesuffix('.0')}:1"


def p_value(p: float | None) -> str:
    """For a table cell: "0.68", "0.052" or "< 0.001"."""
    if p is None or math.isnan(p):
        return MISSING
    if p < 0.001:
        return "<\N{NO-BREAK SPACE}0.001"
    return f"{p:.2f}" if p >= 0.0995 else f"{p:.3f}"


def p_phrase(p: float) -> str:
    """For a sentence: "p = 0.68" or "p < 0.001"."""
    text = p_value(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def interval(low: float | None, high: float | None, decimals: int = 2) -> str:
    """ "0.81 to 0.93", or a dash when neither limit exists."""
    limits = fixed(low, decimals), fixed(high, decimals)
    return MISSING if limits == (MISSING, MISSING) else " to ".join(limits)


def estimate(
    value: float | None,
    low: float | None,
    high: float | None,
    form: Callable[[float], str] = fixed,
) -> str:
    """ "0.81 (0.75 to 0.86)"; the value alone if it lacks a limit."""
    if value is None or math.isnan(value):
        return MISSING
    if low is None or high is None or math.isnan(low) or math.isnan(high):
        return form(value)
    return f"{form(value)} ({form(low)} to {form(high)})"


def extent(values: Iterable[float], form: Callable[[float], str] = number) -> str:
    """The least and greatest of some settings, "32 to 78". Never for estimates."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys((form(ordered[0]), form(ordered[-1]))))


def scope_name(scope: str) -> str:
    """Whom an inference is for: "these readers" if fixed, "readers in general" if random."""
    return {"fixed": "these readers", "random": "readers in general"}[scope]


def confidence_level(alpha: float) -> str:
    """0.05 as "95 %"."""
    return f"{100 * (1 - alpha):g}\N{NO-BREAK SPACE}%"


def count(amount: float, noun: str, plural: str | None = None) -> str:
    """ "1 reader", "1,200 answers"."""
    return f"{int(amount):,} {noun if amount == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], *, most: int = 12) -> str:
    """ "A, B and C"; past ``most`` items, "A, B and 7 more"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def readers(names: Sequence[str], *, most: int = 12) -> str:
    """ "reader A", "readers A and B"."""
    return f"reader{'s' * (len(names) > 1)} {listed(names, most=most)}"
