from reader.kiosk.screens.cards import *  # noqa: F403
