"""Generated images and tables, laid out as the ready-made protocols expect them."""

import csv

import numpy as np
import pydicom
from scipy.ndimage import gaussian_filter

from reader.simulation.phantom_series import write_phantom_series
from reader.simulation.phantoms import write_phantoms


def slices(root, count, size):
    write_phantoms(root / "images" / "chest", count=count, seed=1, size=size)


def series(root, count, size):
    write_phantom_series(root / "images" / "series", count=count, seed=1, size=size, slices=6)


def reconstructions(root, count, size):
    """Smoothed copies stand in for two other reconstructions."""
    for path in write_phantoms(root / "images" / "fbp", count=count, seed=1, size=size):
        for name, sigma in (("ir", 0.5), ("dl", 0.8)):
            dataset = pydicom.dcmread(path)
            dataset.PixelData = gaussian_filter(dataset.pixel_array, sigma).tobytes()
            for keyword in ("SeriesInstanceUID", "SOPInstanceUID"):
                source = [name, getattr(dataset, keyword)]
                setattr(dataset, keyword, pydicom.uid.generate_uid(entropy_srcs=source))
            (root / "images" / name).mkdir(exist_ok=True)
            dataset.save_as(root / "images" / name / path.name)


def slices_with_findings(root, count, size):
    """A made-up algorithm that finds most nodules, and has a false positive in some images."""
    slices(root, count, size)
    folder, random = root / "images" / "chest", np.random.default_rng(1)
    with (folder / "lesions.csv").open(encoding="utf-8") as file:
        header, *lesions = csv.reader(file)
    rows = [[*row, random.uniform(0.4, 1)] for row in lesions if random.random() < 0.8]
    for path in sorted(folder.glob("*.dcm")):
        if random.random() < 0.3:
            rows.append([path.name, size // 4, size // 2, 4, random.uniform(0.1, 0.7)])
    with (folder / "aid.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([[*header, "score"], *rows])
