"""``reader render``."""

from pathlib import Path
from typing import Annotated

import typer

from reader.cli.output import warn
from reader.core.errors import ReaderError


def render(
    image: Annotated[
        Path, typer.Argument(metavar="IMAGE", help="A DICOM, NIfTI, PNG, TIFF or JPEG file.")
    ],
    out: Annotated[Path, typer.Option(metavar="X.png", help="The PNG file to write.")],
    window: Annotated[
        str | None,
        typer.Option(
            metavar="CENTER,WIDTH",
            help="Such as -600,1500; or a preset such as lung; or the number of one of the "
            "file's windows. Default: the file's own.",
        ),
    ] = None,
    frame: Annotated[
        int | None, typer.Option(metavar="N", help="The frame, from 1. Default: the first.")
    ] = None,
) -> None:
    """Write the grey levels that the kiosk would show."""
    from reader.images.covers import shown_levels
    from reader.images.grey import grey_mapping, window_warnings
    from reader.images.read import read_image
    from reader.images.render import write_png
    from reader.images.window import parse_window

    if out.suffix.casefold() != ".png":
        raise ReaderError(f"{out}: the picture is a PNG. Give --out a name that ends in .png.")
    if out.exists() and image.exists() and out.samefile(image):
        raise ReaderError(f"{out} is the image itself. Give --out another name.")
    choice = None if window is None else parse_window(window)
    original = read_image(image, frame=frame)
    mapping = grey_mapping(original, choice)
    write_png(out, shown_levels(original, mapping, original.pixels))
    warn([*original.notes, *window_warnings(original, choice)])
    if abs(original.aspect - 1) > 0.01:
        warn([f"Pixels are not square: their height is {original.aspect:.3g} times their width."])
    shown = f"window {mapping.window.center:g},{mapping.window.width:g}"
    if original.samples == 3 or mapping.steps.voi_luts:
        shown = "colour" if original.samples == 3 else "the file's VOI LUT"
    typer.echo(f"Wrote {out}: {original.columns} × {original.rows} pixels, {shown}.")
    if original.spacing:
        down, across = original.spacing
        typer.echo(f"Pixel spacing: {across:.4g} × {down:.4g} mm ({original.spacing_kind}).")
