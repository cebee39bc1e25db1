"""Which rates stop a study of the shared MR images and series, which are small. About a minute."""

from collections import Counter

from reader.codecs.base import Context, RateNotReachedError, basis_bits_of
from reader.codecs.rated import within_tolerance
from reader.codecs.registry import condition_type
from reader.images.read import read_image
from reader.images.scan import scan_images
from tests.support import shared

RATIOS = (5, 8, 10, 15, 20, 30)
OUTCOMES = ("Within 2 %", "Warned", "Stopped: lossless past the ratio", "Stopped otherwise")
MOST_OF_A_SET = 36


def outcome(codec, image, ratio):
    condition, basis = condition_type(codec)(ratios=[ratio]), basis_bits_of(image, "allocated")
    try:
        (version,) = condition.process_all(image, Context(basis))
    except RateNotReachedError as error:
        return OUTCOMES[2 if "losslessly" in str(error) else 3]
    achieved = basis * image.rows * image.columns / 8 / version.stream_bytes
    return OUTCOMES[0 if within_tolerance(achieved, ratio) else 1]


def run(codecs=("jpeg2000", "jpeg", "htj2k")):
    images = []
    for folder in [shared("images/mr"), *sorted(shared("images/series").glob("[mp]*/"))]:
        found = scan_images([folder], base=folder).found
        sample = found[:: -(-len(found) // MOST_OF_A_SET)]
        images += [read_image(info.path, frame=info.frame) for info in sample]
    print(f"{len(images)} MR and PET images at the ratios {RATIOS}:\n")
    print(f"| Codec | {' | '.join(OUTCOMES)} |\n{'|---' * 5}|")
    for codec in codecs:
        counts = Counter(outcome(codec, image, ratio) for image in images for ratio in RATIOS)
        print(f"| {codec} | {' | '.join(str(counts[name]) for name in OUTCOMES)} |", flush=True)
