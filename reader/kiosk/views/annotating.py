"""What lies on the images: the reader's marks and lengths, and an overlay that can be hidden."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from reader.kiosk import theme
from reader.kiosk.events import Keystroke, Press
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.render.lengths import Length, draw_lengths
from reader.kiosk.render.marks import ARM, GREASE, SELECTED, draw_mark, draw_nearby, draw_stroke
from reader.kiosk.render.overlay import OVERLAY, draw_overlay
from reader.kiosk.tools.caliper import REACH, MeasureGesture
from reader.kiosk.tools.gesture import Gesture
from reader.kiosk.tools.pencil import Carry, Stroke, mark_at, slices_away
from reader.kiosk.views.base import TrialContext
from reader.kiosk.views.series import SeriesView
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action, DrawLine, SelectMark
from reader.tasks.marking import Mark
from reader.tasks.overlay import Overlay
from reader.tasks.presentation import Presentation
from reader.viewer.geometry import Area, Placement, Point
from reader.viewer.viewport import Viewport

_Act = Callable[[Action], None]


class AnnotatedView(SeriesView):
    """Offers a subclass the pencil and the caliper, on whichever view and slice is on screen."""

    def __init__(self, context: TrialContext, shown: Presentation | None = None) -> None:
        super().__init__(context, shown)
        self._hidden_at: float | None = None
        self._hidden_seconds = 0.0

    def overlays(self) -> Sequence[Overlay | None]:
        """What may be drawn over each slot now."""
        return self.context.pictures.overlays

    def hints(self) -> list[Hint]:
        keys = super().hints()
        return [*keys[:1], *[("O", "hide or show the aid")] * any(self.overlays()), *keys[1:]]

    def annotations(self) -> Iterable[Mark]:
        """The reader's marks, to be pointed out on the position bar."""
        return ()

    @property
    def overlay_hidden(self) -> bool:
        """Whether the reader has put the overlay away."""
        return self._hidden_at is not None

    def switch_overlay(self) -> None:
        """Hide the overlay, or show it again."""
        if self._hidden_at is None:
            self._hidden_at = self.seconds
        else:
            self._hidden_seconds += self.seconds - self._hidden_at
            self._hidden_at = None
        self.refresh()

    def press_key(self, key: Keystroke) -> None:
        if key.name == "o" and any(self.overlays()):
            self.switch_overlay()
        else:
            super().press_key(key)

    def conduct(self) -> Conduct:
        conduct = super().conduct()
        if not any(self.overlays()):
            return conduct
        running = 0 if self._hidden_at is None else self.seconds - self._hidden_at
        hidden = {"overlay_hidden_seconds": round(self._hidden_seconds + running, 3)}
        return replace(conduct, details={**conduct.details, **hidden})

    def bar_ticks(self, viewport: Viewport) -> Iterator[tuple[int, theme.Colour]]:
        if overlay := self._overlay_of(viewport):
            planes = {*overlay.masked_frames, *((p.view, p.frame) for p in overlay.prompts)}
            yield from ((frame, OVERLAY) for view, frame in planes if view == viewport.view)
        yield from ((mark.frame, GREASE) for mark in self.annotations() if viewport.holds(mark))

    def draw_over_images(self, painter: Painter) -> None:
        for viewport in self.grid.viewports:
            if overlay := self._overlay_of(viewport):
                with self.within(viewport):
                    draw_overlay(painter, overlay, viewport)
        super().draw_over_images(painter)

    @contextmanager
    def within(self, viewport: Viewport) -> Iterator[None]:
        """Keep what is drawn for one viewport out of its neighbours."""
        surface = self.painter.surface
        clip = surface.get_clip()
        surface.set_clip(clip.clip(viewport.area) if self.shown.side_by_side else clip)
        yield
        surface.set_clip(clip)

    def reveal(self, item: Mark | DrawLine, slot: int = 0) -> None:
        """Go to the view and slice of a mark or a length, unless they are on screen."""
        slot = item.slot if isinstance(item, Mark) else slot
        for grid in (self.grid, *self.grids):
            for viewport in grid.viewports:
                if (viewport.slot, viewport.view) == (slot, item.view):
                    if grid is not self.grid or viewport.frame != item.frame:
                        stack = grid.stack_of(viewport)
                        self.show_stop(stack, stack.stop_of(viewport, item.frame))
                    return

    def mark_at(self, marks: Sequence[Mark], position: Point) -> int | None:
        """The mark under the pointer, of those on the slice on screen."""
        return mark_at(self.grid, marks, position, self.painter.px(ARM - 1), Viewport.shows)

    def pencil(self, press: Press, marks: Sequence[Mark], act: _Act) -> Gesture:
        """A new mark, or one picked up. A press on one of a neighbouring slice goes to it."""
        start = press.position
        if (index := self.mark_at(marks, start)) is not None:
            mark, self.changed = marks[index], True
            viewport = next(each for each in self.grid.viewports if each.holds(mark))
            placement, image = viewport.placement, self.series_of(viewport)
            return Carry(
                start, self.shake, index=index, mark=mark, placement=placement, image=image, act=act
            )
        nearby = mark_at(self.grid, marks, start, self.painter.px(ARM - 1), self._near)
        if nearby is not None:  # Or one finding would be marked twice.
            self.reveal(marks[nearby])
            act(SelectMark(nearby))
        if nearby is not None or press.double:  # One mark, even if the hand has slipped off it.
            return Gesture(start, self.shake)
        return Stroke(start, self.shake, self.grid, self.series_of, act)

    def caliper(self, press: Press, line: DrawLine | None, act: _Act) -> MeasureGesture:
        """A new length, or ``line`` taken by an end."""
        viewport = self.grid.nearest(press.position)
        return MeasureGesture(press.position, viewport, line, self.painter.px(REACH), act)

    def draw_marks(self, marks: Sequence[Mark], selected: int | None) -> None:
        """Draw marks in every viewport, with any that is being made or moved."""
        for viewport in self.grid.viewports:
            with self.within(viewport):
                self.draw_marks_on(viewport, viewport.placement, marks, selected)
        self.draw_stroke()

    def draw_marks_on(
        self, viewport: Viewport, placement: Placement, marks: Sequence[Mark], selected: int | None
    ) -> None:
        """Draw the marks of one viewport; those of neighbouring slices faintly."""
        marks = list(marks)
        if isinstance(self.gesture, Carry):
            marks[self.gesture.index], selected = self.gesture.mark, self.gesture.index
        for index, mark in enumerate(marks):
            colour, weight = (SELECTED, 3) if index == selected else (GREASE, 2)
            if viewport.holds(mark):
                self.draw_mark(viewport, placement, mark, colour, weight)

    def draw_mark(
        self,
        viewport: Viewport,
        placement: Placement,
        mark: Mark,
        colour: theme.Colour,
        weight: float = 2,
    ) -> None:
        """Draw a mark of a viewport's series, if it lies on the slice on screen or near it."""
        if viewport.shows(mark):
            draw_mark(self.painter, placement, mark, colour, weight=weight)
        elif self._near(viewport, mark):
            draw_nearby(self.painter, placement, mark, colour)

    def draw_stroke(self) -> None:
        """Draw the pencil's stroke, if one is under way, and the mark that it would leave."""
        if isinstance(stroke := self.gesture, Stroke) and stroke.dragging:
            draw_stroke(self.painter, stroke.path)
            if mark := stroke.mark:
                viewport = next(each for each in self.grid.viewports if each.holds(mark))
                draw_mark(self.painter, viewport.placement, mark, SELECTED)

    def draw_lengths(self, lengths: Sequence[Length], slot: int = 0) -> None:
        """Draw those of a slot's lengths that lie on a slice on screen."""
        for viewport in (each for each in self.grid.viewports if each.slot == slot):
            here = [length for length in lengths if viewport.shows(length.line)]
            within = viewport.shown.clip(Area(*self.painter.surface.get_clip()))
            draw_lengths(self.painter, here, viewport.placement, within)

    def _near(self, viewport: Viewport, mark: Mark) -> bool:
        return abs(viewport.frame - mark.frame) <= slices_away(mark, self.series_of(viewport))

    def _overlay_of(self, viewport: Viewport) -> Overlay | None:
        overlays = () if self.overlay_hidden else self.overlays()
        return overlays[viewport.slot] if viewport.slot < len(overlays) else None
