"""Runs ``reader`` with the two halves of one X screen standing for two monitors."""

import runpy

import pygame

WIDTH, HEIGHT = 1024, 768


def filling(monitor, title):
    position = (monitor.number - 1) * WIDTH, 0
    return pygame.Window(title, monitor.size, position, borderless=True)


if __name__ == "__main__":
    from reader.kiosk import window

    pygame.display.get_desktop_sizes = lambda: [(WIDTH, HEIGHT)] * 2
    pygame.display.get_desktop_refresh_rates = lambda: [60, 60]
    pygame.display.list_modes = lambda display: []
    window._filling = filling
    runpy.run_module("reader", run_name="__main__")
