from reader.kiosk.screens.display_check.check import *  # noqa: F403
