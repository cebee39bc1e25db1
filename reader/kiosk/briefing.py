from reader.kiosk.screens.briefing import *  # noqa: F403
