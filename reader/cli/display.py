"""``reader display``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reader.cli.output import print_table, warn
from reader.core.errors import ReaderError

if TYPE_CHECKING:
    from reader.study.reading.workstation import DisplayProfile


def display(
    monitor: Annotated[int | None, typer.Option(metavar="N", help="Default: the first.")] = None,
    list_only: Annotated[bool, typer.Option("--list", help="Only list the monitors.")] = False,
    photometer: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Readings in the columns level and luminance (cd/m²)."),
    ] = None,
    ambient: Annotated[
        float, typer.Option(min=0, help="Reflected ambient light to add to the readings, in cd/m².")
    ] = 0,
    pitch: Annotated[
        float | None, typer.Option(metavar="MM", help="The pixel pitch, in millimetres.")
    ] = None,
    correct: Annotated[
        bool | None,
        typer.Option(
            help="Correct the monitor to the DICOM display function with a look-up table."
        ),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(min=1, max=50, help="Allowed deviation of contrast, in per cent.")
    ] = 10,
) -> None:
    """Check a monitor: patterns, timing, pixel pitch and luminance.

    With --photometer, --pitch or --correct it asks no questions.
    """
    from reader.images.calibration import read_photometer_table
    from reader.kiosk.monitors import has_screen
    from reader.kiosk.screens.display_check.check import check_display, update_display
    from reader.study.reading.workstation import DisplayProfile

    response = read_photometer_table(photometer, ambient=ambient) if photometer else None
    if list_only:
        _list_monitors()
    elif response and not has_screen():
        warn(["There is no screen, so the readings are evaluated but not saved."])
        settings = DisplayProfile("", corrected=bool(correct), tolerance_percent=tolerance)
        _report(replace(settings, response=response))
    elif (response, pitch, correct) == (None, None, None):
        _report(check_display(monitor=monitor, ambient=ambient, tolerance_percent=tolerance))
    else:
        _report(
            update_display(
                monitor=monitor,
                response=response,
                pixel_pitch_mm=pitch,
                correct=correct,
                tolerance_percent=tolerance,
            )
        )


def _list_monitors() -> None:
    from reader.kiosk.monitors import choose_monitor, list_monitors
    from reader.study.reading.workstation import load_profile

    for monitor in list_monitors() or [choose_monitor()]:
        profile = load_profile(monitor.key)
        state = "not checked"
        if profile and profile.checked:
            state = f"{'failed' if profile.faults() else 'passed'} on {profile.checked[:10]}"
        typer.echo(f"{monitor}; {state}")


def _report(profile: "DisplayProfile") -> None:
    print_table([], profile.rows())
    if faults := profile.faults():
        raise ReaderError(
            f"The check has failed. {' '.join(faults)} Adjust or calibrate the monitor, or try "
            "--correct for its contrast, and check again."
        )
    typer.echo("The check has passed." if profile.patterns or profile.response else "Saved.")
