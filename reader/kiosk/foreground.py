"""Putting a window in front on Windows, where SDL's own request is refused.

Windows gives the foreground only to a thread that shares the input of the one that has it.
"""

import ctypes
import sys

if sys.platform == "win32":
    from ctypes import wintypes

    _TOPMOST = wintypes.HWND(-1)
    _ORDER_ONLY = 0x0013  # SWP_NOSIZE | SWP_NOMOVE | SWP_NOACTIVATE

    _user32 = ctypes.WinDLL("user32")
    _user32.GetForegroundWindow.restype = wintypes.HWND

    def raise_above_all(handle: int) -> None:
        """Go above the other windows that stay on top, without taking the keyboard."""
        _user32.SetWindowPos(wintypes.HWND(handle), _TOPMOST, 0, 0, 0, 0, _ORDER_ONLY)

    def take_foreground(handle: int) -> None:
        """Take the keyboard from whichever program has it."""
        front = _user32.GetForegroundWindow()
        if front == handle:
            return
        ours = ctypes.WinDLL("kernel32").GetCurrentThreadId()
        theirs = _user32.GetWindowThreadProcessId(wintypes.HWND(front), None)
        # Sharing the input of a program that hangs would hang this one too.
        share = theirs not in (0, ours) and not _user32.IsHungAppWindow(wintypes.HWND(front))
        shared = share and _user32.AttachThreadInput(ours, theirs, True)
        _user32.BringWindowToTop(wintypes.HWND(handle))
        _user32.SetForegroundWindow(wintypes.HWND(handle))
        if shared:
            _user32.AttachThreadInput(ours, theirs, False)

else:

    def raise_above_all(handle: int) -> None:
        """Nothing: here the window manager keeps the order that SDL asked for."""

    def take_foreground(handle: int) -> None:
        """Nothing: here SDL's request is granted."""
