"""The windows, zooms and filters that a reader has had on the screen in one trial."""

from reader.images.window import Window

REPLICATION = "replication"
_MOST = 200
"""Entries in a list, which has to fit a spreadsheet's cell."""


class Usage:
    """Each is listed once, in the order of first use."""

    def __init__(self) -> None:
        self._used: dict[str, dict[str, None]] = {
            "windows_used": {},
            "zooms_used": {},
            "filter": {},
        }

    def note_zoom(self, magnification: float, method: str) -> None:
        """Screen pixels to a column of the image, and how they were made."""
        self._note("zooms_used", f"{round(magnification, 4):g}")
        self._note("filter", method)

    def note_window(self, window: Window, cell: int | None = None) -> None:
        """``cell`` is that of a film page, if the window is on it alone."""
        text = f"W {window.width:.7g} L {window.center:.7g}"
        self._note("windows_used", f"{text} in cell {cell}" if cell else text)

    def details(self) -> dict[str, object]:
        """The lists as text, for the journal."""
        return {name: "; ".join(used) for name, used in self._used.items() if used}

    def _note(self, name: str, entry: str) -> None:
        used = self._used[name]
        used[entry if entry in used or len(used) < _MOST else "and more"] = None
