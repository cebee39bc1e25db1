"""Taking a second monitor for a side-by-side task, under the same rules as the first."""

from datetime import datetime

from reader.kiosk.monitors import list_monitors
from reader.kiosk.window import Screen
from reader.protocol.sections import Display
from reader.study.reading.sitting import SessionRefusedError
from reader.study.reading.workstation import DisplayProfile, load_profile, require_display

MISSING = (
    "This task is meant for two monitors of one size, and no second one is ready. "
    "All images are shown on this one."
)


def take_second_monitor(screen: Screen, rules: Display, now: datetime) -> DisplayProfile | None:
    """Spread the screen over the nearest monitor that will do, if any. Returns its profile."""
    own = screen.monitor
    for monitor in sorted(list_monitors(), key=lambda each: abs(each.number - own.number)):
        if monitor.number == own.number or monitor.size != own.size:
            continue
        profile = load_profile(monitor.key)
        try:
            require_display(rules, screen.size, profile, now)
        except SessionRefusedError:
            continue
        if screen.spread_over(monitor):
            return profile
    return None
