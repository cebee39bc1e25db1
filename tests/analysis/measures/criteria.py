"""A stated cut-off in place of a study's, and the ratios that it gives by brute force."""

from skimage.metrics import peak_signal_noise_ratio

from reader.analysis.measures.advice import cutoff_method, open_advice
from reader.analysis.measures.criterion import Criterion, Kind, codec_named
from reader.images.grey import grey_mapping
from reader.metrics.registry import MEASURES
from reader.metrics.viewing import Viewing


def psnr_criterion(decibels, *, window=None, modality="CT", codec="jpeg2000"):
    kind = Kind(window, Viewing(), None, frozenset([modality]), frozenset([16]), (), (), ())
    return Criterion(
        codec_named(codec), MEASURES["psnr"], -decibels, (kind,), "allocated", (4, 16), "", ()
    )


def advised(path, criterion, **options):
    with open_advice(path, cutoff_method(criterion), **{"workers": 1} | options) as advice:
        return advice.whole()


def psnr_at(image, ratio, criterion):
    """By scikit-image, of the grey levels."""
    codec, mapping = criterion.codec, grey_mapping(image, criterion.kinds[0].window)
    decoded = codec.decode(codec.encode(image, size=image.pixels.nbytes / ratio))
    shown = mapping.apply(image.pixels), mapping.apply(decoded)
    return 200 if (shown[0] == shown[1]).all() else peak_signal_noise_ratio(*shown)


def brute_force(images, criterion, *, start):
    """The last ratio before any image reaches the cut-off, trying every tenth from ``start``."""
    tenths = round(10 * start)
    while all(psnr_at(image, tenths / 10, criterion) > -criterion.cutoff for image in images):
        tenths += 1
    assert tenths > round(10 * start), "the start is past the cut-off"
    return (tenths - 1) / 10
