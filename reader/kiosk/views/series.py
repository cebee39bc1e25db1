"""Going through a series and an exam's views: scrolling, cine, and what has been on screen."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Event, Keystroke, Move, Press, Wheel
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.render.slices import describe_slice, draw_position_bar
from reader.kiosk.tools.gesture import Follow, Gesture
from reader.kiosk.views.base import TrialContext
from reader.kiosk.views.viewing import ImageView
from reader.protocol.phrases import Verbatim
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action, Advance, Confirm
from reader.tasks.base import Task
from reader.tasks.machine import Answer, Geometry
from reader.tasks.presentation import Presentation
from reader.tasks.slices import SLICES_SEEN
from reader.viewer.arrangement import views_side_by_side
from reader.viewer.cine import Cine
from reader.viewer.geometry import Area, Point
from reader.viewer.screen import without_strip
from reader.viewer.seen import SliceLog
from reader.viewer.stack import Stack
from reader.viewer.viewport import Viewport

_SLICE_KEYS = {"pageup": -1, "pagedown": 1, "home": -(10**9), "end": 10**9}
_SEE_ALL = "Look at every slice first."
_REST_SECONDS = 0.12
"""So long after the last step, scrolling is over and there is time for other work."""
_SAVE_AT_REST, _SAVE_ANYWAY = 0.5, 5.0
"""Seconds until slices that are newly seen go to disk, which can hold up one frame."""


class SeriesView(ImageView):
    """Adds nothing to a trial of single images. Nothing here changes an answer."""

    plays_at_once = True
    """Whether a cine starts by itself. It must not under a pencil or caliper."""
    drag_scrolls = True
    """Whether the left button is free to scroll. With Shift it always does."""

    def __init__(self, context: TrialContext, shown: Presentation | None = None) -> None:
        self.browsable = not all(case.is_single_image for case in context.pictures.geometries)
        super().__init__(context, shown)
        take_turns = not (self.shown.film or self.shown.side_by_side)
        earlier = context.earlier
        self._log = SliceLog(self.cases, earlier.get(SLICES_SEEN, {}), take_turns=take_turns)
        self._stacks = [stack for grid in self.grids for stack in grid.stacks]
        self._cines = {
            stack: Cine(rate)
            for stack in self._stacks
            if len(stack) > 1
            and (rate := self.shown.cine_rate or self.series_of(stack.leader).frame_rate)
        }
        timed = any(self.series_of(stack.leader).frame_rate for stack in self._cines)
        self.playing = timed and self.plays_at_once
        self._strip_stale, self._scrolled_at = True, -math.inf
        self._unsaved_since: float | None = None
        if place := earlier.get("slices_at"):
            for stack, index in zip(self._stacks, place["stops"], strict=False):
                stack.go_to(index)
            self.turn_to(place["grid"])

    @classmethod
    def keys_for(cls, task: Task, cases: Sequence[Geometry]) -> list[Hint]:
        keys, shown = cls.keys(task), task.presentation
        views = [series for case in cases for series in case.all_views]
        more: list[Hint] = []
        if any(series.frames > 1 for series in views):
            drag = "Drag" if cls.drag_scrolls else "Shift+drag"
            more += [(f"Wheel {drag}", "scroll"), ("PgUp PgDn", "one slice")]
            more += [("K", "play or stop")] * any(shown.cine_rate or v.frame_rate for v in views)
            keys = [*map(_beside_scrolling, keys), ("Home End", "first or last slice")]
        if any(case.views[1:] for case in cases):
            together = shown.side_by_side and shown.versions_at_once == 1
            more.append(("L", "link or unlink the views") if together else ("Tab", "next view"))
        first = next((n + 1 for n, (key, _) in enumerate(keys) if key == "Enter"), 0)
        return [*keys[:first], *more, *keys[first:]]

    @property
    def draft(self) -> Answer | None:
        draft = self.machine.draft
        return {} if draft is None and self.browsable else draft

    @property
    def stack(self) -> Stack:
        """The one that the wheel, keys and position bar act on."""
        return self.grid.stack_of(self.active)

    @property
    def scrolling(self) -> bool:
        """Whether another slice is likely to be asked for at any moment."""
        return self.playing or self.context.console.now() - self._scrolled_at < _REST_SECONDS

    def bar_ticks(self, viewport: Viewport) -> Iterable[tuple[int, theme.Colour]]:
        """The frames of a viewport to point out on the position bar."""
        return ()

    def over_images(self, pointer: Point) -> bool:
        """Whether the wheel there is meant for the images and not for the answer."""
        return self.grid.area.contains(pointer) or self._strip.contains(pointer)

    def grid_area(self, screen: tuple[int, int]) -> Area:
        area, self._strip = super().grid_area(screen), Area(0, 0, 0, 0)
        if self.browsable:
            area, self._strip = without_strip(area, screen)
        return area

    def scroll_to(self, index: int, stack: Stack | None = None) -> None:
        """Show a stop of a stack. This ends cine."""
        stack = self.stack if stack is None else stack
        if self.playing:
            self.play(False)
        if min(max(index, 0), len(stack) - 1) != stack.index:
            self._move(stack, index)

    def play(self, playing: bool) -> None:
        """Start or stop cine."""
        self.playing = playing and bool(self._cines)
        self._restart_cines()
        self.changed = self._strip_stale = True

    def turn_to(self, index: int) -> None:
        super().turn_to(index)
        self._restart_cines()

    def act(self, action: Action) -> None:
        if self._would_confirm(action) and self._unseen_required():
            self._ask_for_the_rest()
        else:
            super().act(action)

    def conduct(self) -> Conduct:
        conduct = super().conduct()
        if not self.browsable:
            return conduct
        place = {"grid": self.grids.index(self.grid), "stops": [s.index for s in self._stacks]}
        details: dict[str, object] = {
            SLICES_SEEN: self._log.times(self.seconds),
            "slices_at": place,
        }
        if played := [cine for cine in self._cines.values() if cine.frames]:
            details["cine_frames"] = sum(cine.frames for cine in played)
            details["cine_late_frames"] = sum(cine.late_frames for cine in played)
        return replace(conduct, details={**conduct.details, **details})

    def hurries(self, event: Event) -> bool:
        return self.browsable and (isinstance(event, Move) or self._scrolls(event))

    def respond(self, event: Event) -> None:
        if not self.browsable:
            super().respond(event)
            return
        stack, free = self.stack, self.keys_during_drag or not self.gesture
        if isinstance(event, Wheel) and event.position and free:
            self.point_at(event.position)
        match event:
            case Wheel(steps) if free and self._scrolls(event):
                self.scroll_to(self.stack.index - steps)
            case _:
                super().respond(event)
        if self.stack is not stack:
            self.changed = self._strip_stale = True

    def handle(self, event: Event) -> None:
        """Takes its keys first: on single images some of them have other uses."""
        busy = self.gesture and not self.keys_during_drag
        if busy or not (isinstance(event, Keystroke) and self._browse(event)):
            super().handle(event)

    def press_key(self, key: Keystroke) -> None:
        if self.is_scrolling_arrow(key):
            self.scroll_to(self.stack.index + (1 if key.name == "down" else -1))
        else:
            super().press_key(key)

    def is_scrolling_arrow(self, key: Keystroke) -> bool:
        """Whether a key is a plain up or down arrow, in a case that has a series."""
        return key in (Keystroke("up"), Keystroke("down")) and any(map(_scrollable, self._stacks))

    def start_gesture(self, press: Press) -> Gesture:
        scrolls = press.button == "left" and (press.shift or self.drag_scrolls)
        if scrolls and len(self.stack) > 1:
            step = partial(self._drag_scroll, self.stack, self.stack.index, press.position)
            return Follow(press.position, self.shake, step, click=partial(self.clicked, press))
        if press.button == "left" and self.playing and not self.drag_scrolls:
            self.play(False)
        return super().start_gesture(press)

    def entered(self) -> None:
        super().entered()
        self._restart_cines()

    def presented(self, now: float) -> None:
        super().presented(now)
        if not self.browsable:
            return
        area, screen = self.grid.area, self.context.console.screen
        visible = (each for each in self.grid.viewports if not each.shown.clip(area).empty)
        if self._log.show(visible, self.seconds):
            self._unsaved_since = now if self._unsaved_since is None else self._unsaved_since
            if self.notice.startswith(_SEE_ALL):
                self._count_the_rest()
        for _, cine in self._running():
            cine.flipped(now, screen.frame_seconds * (1 + screen.vsync))

    def next_wake(self) -> float:
        return min(self.wake_at, *(cine.wake_at for _, cine in self._running()), math.inf)

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        for stack, cine in self._running():
            if steps := cine.steps_due(now):
                self._move(stack, (stack.index + steps) % len(stack))
        if self._unsaved_since is not None and self.result is None and not self.changed:
            waited = now - self._unsaved_since
            at_rest = waited >= _SAVE_AT_REST and idle >= _SAVE_AT_REST and not self.playing
            if at_rest or waited >= _SAVE_ANYWAY:
                self._unsaved_since = None
                self.context.save_draft(self.draft or {}, self.conduct())

    def likely_next(self) -> Iterable[Viewport]:
        if len(stack := self.stack) == 1:
            return super().likely_next()
        following = stack.stops[(stack.index + stack.direction) % len(stack)].tolist()
        return [replace(each, frame=n) for each, n in zip(stack.viewports, following, strict=True)]

    def draw(self, painter: Painter) -> None:
        stale = self._strip_stale or self._panel_stale or self._readouts_stale
        super().draw(painter)
        if self.browsable and stale:
            self._draw_strip(painter)
        self._strip_stale = False

    def caption_of(self, viewport: Viewport) -> str:
        if not views_side_by_side(self.shown, self.cases):
            return super().caption_of(viewport)
        series = self.series_of(viewport)
        number = self.painter.phrases.say(describe_slice(series, viewport.frame))
        return Verbatim(f"{series.name}    {number}" if series.frames > 1 else series.name)

    def _scrolls(self, event: Event) -> bool:
        if not isinstance(event, Wheel) or event.control:
            return False
        pointer = event.position or self.pointer
        return len(self.stack) > 1 and (pointer is None or self.over_images(pointer))

    def _browse(self, key: Keystroke) -> bool:
        """Take a key, if it is one for a series or an exam."""
        match key:
            case Keystroke(name, control=False) if name in _SLICE_KEYS and self.browsable:
                self.scroll_to(self.stack.index + _SLICE_KEYS[name])
            case Keystroke("k") if self._cines:
                self.play(not self.playing)
            case Keystroke("tab", shift=back) if self.grids[1:]:
                self.turn_to((self.grids.index(self.grid) + (-1 if back else 1)) % len(self.grids))
            case Keystroke("l") if views_side_by_side(self.shown, self.cases):
                self._switch_links()
            case _:
                return False
        return True

    def _switch_links(self) -> None:
        self.grid.linked = not self.grid.linked
        self.refresh_images()

    def _move(self, stack: Stack, index: int) -> None:
        stack.go_to(index)
        self._scrolled_at, self._ahead = self.context.console.now(), None
        self.changed = self._strip_stale = True

    def _drag_scroll(self, stack: Stack, first: int, start: Point, _: Point, end: Point) -> None:
        px = self.painter.px
        pitch = min(max(self.grid.area.height / len(stack), px(2)), px(16))
        self.scroll_to(first + round((end[1] - start[1]) / pitch), stack)

    def _running(self) -> list[tuple[Stack, Cine]]:
        stacks = self.grid.stacks if self.playing else ()
        return [(stack, self._cines[stack]) for stack in stacks if stack in self._cines]

    def _restart_cines(self) -> None:
        for cine in self._cines.values():
            cine.stop()

    def _would_confirm(self, action: Action) -> bool:
        if isinstance(action, Advance):
            return self.machine.view.ready
        return isinstance(action, Confirm)

    def _unseen_required(self) -> int:
        if not (self.browsable and self.shown.require_all_slices):
            return 0
        return sum(int((~self._log.stops_seen(stack)).sum()) for stack in self._stacks)

    def _ask_for_the_rest(self) -> None:
        """Go to the first slice that is missing: after a fast spin they are hard to find."""
        lacking = (stack for stack in self._stacks if not self._log.stops_seen(stack).all())
        stack = min(lacking, key=lambda stack: stack not in self.grid.stacks)
        self.show_stop(stack, int(self._log.stops_seen(stack).argmin()))
        self._count_the_rest()

    def _count_the_rest(self) -> None:
        unseen = self._unseen_required()
        self.notice = f"{_SEE_ALL} Slices still to be seen: {unseen}." if unseen else ""
        self.refresh()

    def show_stop(self, stack: Stack, index: int) -> None:
        """Bring a stop on screen, in whichever view it is."""
        self.turn_to(next(n for n, grid in enumerate(self.grids) if stack in grid.stacks))
        if stack.leader.shown.clip(self.grid.area).empty:
            self.grid.show_page()
        self.active = stack.leader
        self.scroll_to(index, stack)
        self.refresh_images()

    def _draw_strip(self, painter: Painter) -> None:
        painter.clear(Rect(self._strip), theme.PANEL)
        rest, stack = Rect(self._strip).inflate(-painter.px(28), -painter.px(4)), self.stack

        def take(width: int) -> Rect:
            cell = Rect(rest.topleft, (width, rest.height))
            rest.update(cell.right + painter.px(5), rest.top, rest.width, rest.height)
            rest.width -= width + painter.px(5)
            return cell

        look: Look
        views = max(self.cases, key=lambda case: len(case.views)).views
        widest = rest.width // 2 // len(self.grids)
        for index, grid in enumerate(self.grids if self.grids[1:] else ()):
            name, look = Verbatim(views[index].name), "chosen" if grid is self.grid else "plain"
            cell = take(min(painter.width(name, theme.SMALL) + painter.px(28), widest))
            painter.button(cell, name, partial(self.turn_to, index), look=look, size=theme.SMALL)
        if views_side_by_side(self.shown, self.cases):
            look = "chosen" if self.grid.linked else "plain"
            cell = take(painter.px(80))
            painter.button(cell, "Linked", self._switch_links, look=look, size=theme.SMALL)
        if len(stack) == 1:
            return
        if stack in self._cines:
            label, switch = "Stop" if self.playing else "Play", partial(self.play, not self.playing)
            painter.button(take(painter.px(64)), label, switch, size=theme.SMALL)
        leader = stack.leader
        number = describe_slice(self.series_of(leader), leader.frame)
        painter.text(number, take(painter.px(130)), size=13, colour=theme.BRIGHT, align="centre")
        if leader.positions:
            place = f"{leader.positions[leader.frame]:z.1f} mm".replace("-", "−")
            painter.text(place, take(painter.px(80)), size=theme.SMALL, colour=theme.MUTED)
        seen = self._log.stops_seen(stack)
        seen[stack.index] = True
        draw_position_bar(
            painter,
            rest,
            index=stack.index,
            seen=seen,
            ticks=[
                (stack.stop_of(viewport, frame), colour)
                for viewport in stack.viewports
                for frame, colour in self.bar_ticks(viewport)
            ],
            flag_unseen=self.shown.require_all_slices,
            go_to=partial(self.scroll_to, stack=stack),
        )


def _scrollable(stack: Stack) -> bool:
    return len(stack) > 1


def _beside_scrolling(hint: Hint) -> Hint:
    """A hint for single images, without the wheel, drag and keys that scrolling has taken."""
    keys, meaning = hint
    if meaning == "zoom":
        return f"{keys.removeprefix('Wheel ')} Ctrl+wheel", meaning
    if hint == ("Drag", "move the image"):
        return "Middle-drag", meaning
    return keys.replace(" Wheel", "").replace("Pg", "Ctrl+Pg"), meaning
