"""Four small cases with a truth, and an aid's findings on them."""

import numpy as np
from PIL import Image

FINDINGS = (
    "file,x,y,radius,score,label\n"
    "0.png,20,30,6,0.9,Nodule\n0.png,50,10,3,0.2,\n1.png,10,50,4,0.6,\n2.png,,,,0.05,\n"
)


def write_cases(folder, findings=FINDINGS):
    (folder / "images").mkdir()
    for number in range(4):
        pixels = np.random.default_rng(number).integers(0, 256, (64, 64), dtype=np.uint8)
        Image.fromarray(pixels).save(folder / "images" / f"{number}.png")
    (folder / "lesions.csv").write_text("file,x,y,radius\n0.png,20,30,5\n3.png,40,40,5\n")
    (folder / "aid.csv").write_text(findings)


def aided_protocol(*, aid='findings = "aid.csv"', reading="sequential", task="rating", more=""):
    return (
        'name = "aided"\nseed = 3\nreaders = ["A", "B", "C"]\n[display]\nblank_seconds = 0.1\n'
        '[images.chest]\npath = "images"\npixel_spacing = [1, 1]\n'
        f'[[conditions]]\nkind = "aid"\n{aid}\nreading = "{reading}"\n'
        f'[[tasks]]\nkind = "{task}"\n{more}\n'
    )
