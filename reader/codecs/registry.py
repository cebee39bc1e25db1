"""Every condition that a protocol can name: those built in, and those that packages add."""

import inspect
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from reader.codecs.aid import Aid
from reader.codecs.base import Condition
from reader.codecs.blur import Blur
from reader.codecs.degradations import MeanFilter, Noise, ZeroedBitPlanes
from reader.codecs.htj2k import Htj2k
from reader.codecs.jpeg.condition import Jpeg
from reader.codecs.jpeg2000 import Jpeg2000
from reader.codecs.jpegls import JpegLs
from reader.codecs.jpegxl import JpegXl
from reader.codecs.ptsvq.condition import Ptsvq
from reader.codecs.ready_made import ReadyMade
from reader.codecs.roi import RegionOfInterest
from reader.codecs.spiht.condition import Spiht
from reader.codecs.wtcq.condition import Wtcq
from reader.core.errors import ReaderError, did_you_mean

ENTRY_POINT_GROUP = "reader.codecs"

BUILT_IN: tuple[type[Condition], ...] = (
    Jpeg2000,
    Jpeg,
    Htj2k,
    JpegLs,
    JpegXl,
    Wtcq,
    Spiht,
    Ptsvq,
    RegionOfInterest,
    Blur,
    MeanFilter,
    ZeroedBitPlanes,
    Noise,
    ReadyMade,
    Aid,
)


def condition_types() -> dict[str, type[Condition]]:
    """The class for each value of ``codec``. A plug-in that does not load is left out."""
    return dict(_discover()[0])


def condition_type(codec: str) -> type[Condition]:
    """The class for one value of ``codec``, or an error that says why there is none."""
    types, failures = _discover()
    if codec in types:
        return types[codec]
    if codec in failures:
        raise ReaderError(failures[codec])
    raise ReaderError(
        f'There is no codec "{codec}".{did_you_mean(codec, types)} '
        f"The codecs are {', '.join(types)}."
    )


@cache
def _discover() -> tuple[dict[str, type[Condition]], dict[str, str]]:
    types = {kind.model_fields["codec"].default: kind for kind in BUILT_IN}
    failures = {}
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        # A plug-in never replaces a built-in codec, nor passes its output off as an original.
        if entry.name in types or entry.name == "original":
            continue
        try:
            types[entry.name] = _load(entry)
        except Exception as error:  # One broken plug-in must not stop studies that do not use it.
            failures[entry.name] = (
                f'The codec plug-in "{entry.name}" ({entry.value}) cannot be used: {error}. '
                "Repair or reinstall its package."
            )
    return types, failures


def _load(entry: EntryPoint) -> type[Condition]:
    kind = entry.load()
    if not (isinstance(kind, type) and issubclass(kind, Condition)):
        raise TypeError("it is not a subclass of reader.codecs.base.Condition")
    if inspect.isabstract(kind):
        raise TypeError(f"it lacks {', '.join(sorted(kind.__abstractmethods__))}")
    if kind.model_fields["codec"].default != entry.name:
        raise TypeError(f'it must declare codec: Literal["{entry.name}"] = "{entry.name}"')
    return kind
