"""Where to put a length's label so that it hides no end, and if it can no line or other label."""

import math
from collections.abc import Sequence

from reader.viewer.geometry import Area, Point

Ends = tuple[Point, Point]


def place_label(
    size: tuple[int, int],
    ends: Ends,
    *,
    lines: Sequence[Ends],
    labels: Sequence[Area],
    within: Area,
    clearance: int,
) -> Area | None:
    """The best place beside a line, or None if every place would hide an end.

    ``lines`` are all on screen, this one too, and ``labels`` those placed so far. A label stays
    ``clearance`` pixels away from each end.
    """
    (x0, y0), (x1, y1) = ends
    heading = math.atan2(y1 - y0, x1 - x0)
    anchors = [within.nearest(point) for point in (ends[1], ends[0])]
    candidates = [
        _beside(anchor, heading + math.pi * (back + turn / 4), clearance * reach, size, within)
        for reach in (2, 4, 8)
        for turn in (0, 1, -1, 2, -2, 3, -3, 4)
        for back, anchor in enumerate(anchors)
    ]
    points = [point for line in lines for point in line]
    clear = (
        box
        for box in candidates
        if all(math.dist(box.nearest(point), point) >= clearance for point in points)
    )

    def faults(box: Area) -> tuple[bool, bool]:
        covers = any(not box.clip(label).empty for label in labels)
        return covers, any(_crosses(line, box) for line in lines)

    best = None
    for box in clear:
        if not any(faults(box)):
            return box
        best = box if best is None else min(best, box, key=faults)
    return best


def _beside(anchor: Point, angle: float, gap: int, size: tuple[int, int], within: Area) -> Area:
    (width, height), across, down = size, math.cos(angle), math.sin(angle)
    reach = gap + 1 / max(2 * abs(across) / width, 2 * abs(down) / height)
    left = round(anchor[0] + across * reach - width / 2)
    top = round(anchor[1] + down * reach - height / 2)
    room = Area(*within.topleft, within.width - width + 1, within.height - height + 1)
    return Area(*room.nearest((left, top)), width, height)


def _crosses(line: Ends, box: Area) -> bool:
    """By the separating axes: the box's two, and the line's normal."""
    (x0, y0), (x1, y1) = line
    bounds = Area(min(x0, x1), min(y0, y1), abs(x1 - x0) + 1, abs(y1 - y0) + 1)
    corners = ((x, y) for x in (box.left, box.right) for y in (box.top, box.bottom))
    sides = {(x - x0) * (y1 - y0) > (y - y0) * (x1 - x0) for x, y in corners}
    return not bounds.clip(box).empty and len(sides) == 2
