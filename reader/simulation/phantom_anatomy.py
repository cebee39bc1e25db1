"""The chest wall, bones and mediastinum of a phantom, after contrast injection."""

from dataclasses import dataclass

import numpy as np

from reader.simulation.phantom_canvas import (
    AIR,
    Field,
    PhantomCanvas,
    Point,
    joined,
    mirrored,
    shared,
)

_FAT, _MUSCLE, _MYOCARDIUM, _SOFT_TISSUE = -100.0, 52.0, 82.0, 35.0

# Left halves, from the front to the back.
_MUSCLE_WALL = (
    *((0, -103), (40, -107), (85, -98), (122, -70), (143, -28), (151, 18)),
    *((144, 60), (116, 96), (72, 113), (30, 117), (0, 114)),
)
_RIB_CAGE = (
    *((0, -86), (36, -88), (74, -77), (106, -50), (124, -10), (126, 26)),
    *((112, 61), (85, 83), (55, 90), (30, 84), (0, 76)),
)


@dataclass(frozen=True, eq=False)
class Chest:
    """What the lungs need to know about the body round them."""

    lungs: Field
    hila: tuple[Point, Point]
    """Right, then left."""
    blood: float
    airways: Field


def paint_chest(canvas: PhantomCanvas, *, through_heart: bool) -> Chest:
    """Paint all but the lungs, at the level of the ventricles or of the pulmonary arteries."""
    cage = canvas.outline((0, 0), mirrored(_RIB_CAGE))
    body = _paint_wall(canvas, cage)
    _paint_table(canvas, body)
    canvas.paint(cage - 0.5, _FAT + 25 + 16 * canvas.texture(3))
    marrow = canvas.random.uniform(150, 230) + 42 * canvas.texture(1.8)
    _paint_ribs(canvas, cage, marrow)
    spine = _paint_spine(canvas, marrow)
    if not through_heart:
        _paint_scapulae(canvas, cage, marrow)

    blood = canvas.random.uniform(145, 200)
    organs, hila, airways = (_paint_heart if through_heart else _paint_great_vessels)(canvas, blood)
    radius = canvas.random.uniform(11, 13.5)
    aorta = canvas.oval((23, 33), (radius, radius))
    gullet = canvas.oval((3, 22), (7.5, 5), 20)
    canvas.paint(aorta + 1, _SOFT_TISSUE)
    canvas.paint(aorta, blood)
    canvas.paint(gullet, _SOFT_TISSUE)
    canvas.paint(gullet - 3.4, canvas.random.choice([-700.0, 10.0]), edge_mm=1.5)
    canvas.paint(canvas.oval((-9, 28), (3.5, 3)), 0.6 * blood)
    midline = canvas.tube((4, -92, 5), (6, -70, 3), (2, 0, 9), (0, 40, 14), (0, 90, 22))
    mediastinum = joined(organs + 2, aorta + 2, gullet + 2, spine + 2, midline, fillet_mm=9)
    return Chest(shared(cage, -mediastinum, fillet_mm=7), hila, blood, airways)


def _paint_wall(canvas: PhantomCanvas, cage: Field) -> Field:
    wall = canvas.outline((0, 0), mirrored(_MUSCLE_WALL))
    aside = np.abs(canvas.x)
    breasts = np.exp(-(((aside - 88) / 42) ** 2)) * np.clip(-canvas.y / 60, 0, 1)
    body: Field = wall + canvas.random.uniform(7, 15) + canvas.random.uniform(0, 14) * breasts
    strands = np.exp(-((3 * canvas.texture(9)) ** 2)) * np.clip(canvas.texture(10), 0, 1.5)
    fat = _FAT + 6 * canvas.texture(3) + 32 * strands
    canvas.paint(body, 20.0, edge_mm=1.4)
    canvas.paint(body - 2, fat)

    muscle = _MUSCLE + 5 * canvas.texture(5) - 45 * np.clip(canvas.texture(2.5) - 1.3, 0, 1)
    layers = cage + 1.4 * canvas.texture(14)
    front = shared(wall, -layers - 10.5, (-canvas.y - 36) / 4, (aside - 7) / 2, fillet_mm=7)
    flank = shared(wall, layers + 18, -layers - 10.5, (canvas.y + 36) / 4, (aside - 78) / 3)
    back = shared(wall, -layers - 20, (canvas.y - 8) / 3, aside - 3)
    spinal = shared(wall - 7.5, -layers - 3, (70 - aside) / 2, canvas.y - 60, aside - 4.5)
    canvas.paint(back, muscle)
    canvas.paint(spinal + 1.5, fat)
    for shape in (front, flank, spinal, np.minimum(layers + 8, -cage - 2.5)):
        canvas.paint(shape, muscle, edge_mm=1.3)
    canvas.paint(cage + 1.3, 10.0)
    return body


def _paint_table(canvas: PhantomCanvas, body: Field) -> None:
    x, y = canvas.straight_x, canvas.straight_y
    below = y + x * x / 1500 - float((y + x * x / 1500)[body > 0].max())
    canvas.paint(np.minimum(below - 0.5, 9 - below), -950.0)
    shell = np.minimum(below - 9, 32 - below - x * x / 4000)
    canvas.paint(shell, 120.0)
    canvas.paint(shell - 1.5, -930.0)


def _paint_bone(canvas: PhantomCanvas, shape: Field, marrow: Field, cortex: float = 780.0) -> None:
    canvas.paint(shape, cortex + 2 * (marrow - 190), edge_mm=1.0)
    canvas.paint(shape - 1.5, marrow, edge_mm=1.2)


def _paint_ribs(canvas: PhantomCanvas, cage: Field, marrow: Field) -> None:
    """Ribs slope, so a slice cuts several on each side, and the hindmost along its length."""
    degrees = np.degrees(np.arctan2(np.abs(canvas.x), -canvas.y))
    degrees += canvas.random.uniform(-5, 5) + np.sign(canvas.x) * canvas.random.uniform(-2, 2)
    along = np.full_like(cage, 9)
    for centre, reach in ((50, 4.6), (79, 4.2), (105, 4.8), (128, 5.5), (150, 8.0)):
        along = np.minimum(along, np.abs(degrees - centre) / reach)
    ribs = 4.1 * (1 - np.sqrt(along**3 + ((cage + 5.6) / 4.1) ** 2))
    _paint_bone(canvas, ribs, marrow + 60)
    for side in (-1, 1):
        canvas.paint(canvas.oval((side * 31, -94), (14, 4.2), side * -2), 105.0, edge_mm=1.6)
        canvas.paint(canvas.oval((side * 21, -88), (1.6, 1.6)), 170.0)
    _paint_bone(canvas, canvas.oval((0, -94), (14.5, 5.8)), marrow, 520.0)


def _paint_spine(canvas: PhantomCanvas, marrow: Field) -> Field:
    half = ((0, 34), (10, 37), (16, 46), (17, 56), (10, 62.5), (0, 61.5))
    vertebra = canvas.outline((0, 49), mirrored(half))
    arch = [canvas.tube((0, 82, 4), (0, 94, 2.6), (0, 105, 3.4))]
    for side in (-1, 1):
        arch.append(canvas.tube((side * 12, 60, 3.6), (side * 12, 75, 3.6), (0, 83, 3.6)))
        arch.append(canvas.tube((side * 13, 77, 4), (side * 27, 91, 4.2)))
        head = canvas.tube((side * 21.5, 62, 3.6), (side * 24, 76, 2.8), (side * 33, 84, 3.0))
        _paint_bone(canvas, shared(head, -vertebra - 1.2, fillet_mm=1), marrow + 50)
    canal = canvas.oval((0, 70.5), (8.5, 8.2))
    _paint_bone(canvas, shared(joined(*arch), -canal, fillet_mm=1), marrow + 90)
    _paint_bone(canvas, vertebra, marrow, 520.0)
    canvas.paint(canal, -20.0)
    canvas.paint(canal - 1.6, 25.0)
    return joined(vertebra, canvas.oval((0, 72), (28, 20)), fillet_mm=8)


def _paint_scapulae(canvas: PhantomCanvas, cage: Field, marrow: Field) -> None:
    for side in (-1, 1):
        blade = canvas.tube(
            *((side * 82, 102, 2.4), (side * 102, 92, 1.3), (side * 119, 76, 1.5)),
            (side * 133, 57, 4.4),
        )
        canvas.paint(np.minimum(blade + 5, -cage - 12), _MUSCLE)
        _paint_bone(canvas, blade, marrow + 80)


def _paint_heart(canvas: PhantomCanvas, blood: float) -> tuple[Field, tuple[Point, Point], Field]:
    outline = ((-38, -24), (-30, -52), (-2, -71), (34, -75), (66, -63), (78, -40), (66, -10))
    heart = canvas.outline((18, -28), (*outline, (38, 10), (4, 15), (-26, 6)))
    rough = canvas.texture(5)
    left_ventricle = canvas.oval((44, -33), (36, 27), -42)
    right_ventricle = shared(canvas.oval((12, -50), (36, 19), -16), -left_ventricle + 1, heart - 2)
    right_atrium = shared(canvas.oval((-18, -22), (19, 22), 10), heart - 1)
    left_atrium = joined(
        canvas.oval((7, 1), (26, 13), -5),
        canvas.tube((-12, 5, 6), (-30, 13, 5.5), (-42, 22, 4.5)),
        canvas.tube((24, 3, 6), (42, 13, 5), (53, 24, 4.5)),
    )
    canvas.paint(heart + 0.8, -15.0)
    canvas.paint(heart, _FAT + 20)
    outflow = canvas.oval((12, -27), (13, 11), -20)
    chambers = (left_ventricle, right_ventricle, right_atrium, left_atrium + 1.5, outflow + 5)
    walls = joined(*chambers, fillet_mm=6)
    canvas.paint(np.minimum(walls, np.maximum(heart, left_atrium + 1)), _MYOCARDIUM, edge_mm=2)
    right = joined(right_ventricle - 3.5 + 0.9 * rough, right_atrium - 2, fillet_mm=7)
    right = shared(right, -outflow - 2.5)
    canvas.paint(right, 0.85 * blood + 9 * canvas.texture(10), edge_mm=2.5)
    cavity = shared(left_ventricle - 10 + 0.7 * rough, -canvas.oval((53, -24), (5, 4)))
    inflow = joined(canvas.tube((25, -4, 6), (38, -22, 9)), outflow, fillet_mm=2)
    canvas.paint(joined(cavity, inflow, left_atrium), blood, edge_mm=2.2)
    for coronary in ((-22, -52), (49, -67), (45, 1)):
        canvas.paint(canvas.oval(coronary, (1.8, 1.8)), blood)
    airways = np.maximum(canvas.oval((-48, 32), (3.2, 3.8)), canvas.oval((57, 34), (3.6, 3)))
    return joined(heart, left_atrium - 2), ((-42, 22), (53, 24)), airways


def _paint_great_vessels(
    canvas: PhantomCanvas, blood: float
) -> tuple[Field, tuple[Point, Point], Field]:
    radius = canvas.random.uniform(15, 17.5)
    aorta = canvas.oval((-7, -42), (radius, radius))
    cava = canvas.oval((-31, -27), (8, 10), 20)
    arteries = joined(
        canvas.tube((27, -47, 13.5), (25, -22, 12.5), (36, -2, 10), (48, 16, 8)),
        canvas.tube((22, -19, 11), (-2, -10, 9.5), (-28, -5, 9), (-44, 2, 7)),
        fillet_mm=7,
    )
    airways = np.maximum(
        canvas.oval((-22, 13), (9.5, 5.8), -8), canvas.oval((18, 10), (10.5, 5.2), 12)
    )
    canvas.paint(canvas.oval((-2, 8), (6, 3.5)), _SOFT_TISSUE, edge_mm=2)
    for shape, value in ((arteries, 1.05 * blood), (aorta, blood), (cava, 1.5 * blood)):
        canvas.paint(shape + 1, _SOFT_TISSUE)
        canvas.paint(shape, value, edge_mm=1.6)
    canvas.paint(airways + 1.6, _SOFT_TISSUE)
    canvas.paint(airways, AIR)
    front = joined(canvas.oval((8, -56), (22, 17)), canvas.oval((0, -10), (33, 26)))
    return (
        joined(aorta, cava, arteries - 1, airways, front, fillet_mm=8),
        ((-44, 2), (48, 16)),
        airways,
    )
