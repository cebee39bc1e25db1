"""``reader compress``."""

import json
import tomllib
from pathlib import Path
from typing import Annotated, Literal

import typer

from reader.cli.output import warn
from reader.core.errors import ReaderError


def compress(
    image: Annotated[
        Path, typer.Argument(metavar="IMAGE", help="A DICOM, PNG, TIFF or JPEG file.")
    ],
    out: Annotated[Path, typer.Option(metavar="X.dcm", help="The DICOM file to write.")],
    codec: Annotated[
        str, typer.Option(metavar="C", help="jpeg2000, jpeg, htj2k, jpegls, jpegxl, wtcq or spiht.")
    ] = "jpeg2000",
    ratio: Annotated[
        str | None, typer.Option(metavar="R", help="The compression ratio: 10, or 10:1.")
    ] = None,
    bpp: Annotated[
        str | None, typer.Option(metavar="B", help="Bits per pixel, instead of a ratio.")
    ] = None,
    basis: Annotated[
        str,
        typer.Option(
            metavar="BITS",
            help="The bit depth that ratios are relative to: allocated, stored, or a number.",
        ),
    ] = "allocated",
    frame: Annotated[
        int | None, typer.Option(metavar="N", help="The frame, from 1. Default: the first.")
    ] = None,
    options: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key of the codec, as in a protocol: wavelet_levels=6, if_unreachable=nearest.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Compress an image to an exact rate, and write it as DICOM."""
    from reader.codecs.compress import compress_image

    result = compress_image(
        image,
        codec=codec.casefold(),
        out=out,
        ratio=None if ratio is None else _number("--ratio", ratio.removesuffix(":1")),
        bpp=None if bpp is None else _number("--bpp", bpp),
        basis=_basis(basis),
        frame=frame,
        options=dict(map(_option, options or [])),
    )
    warn(result.notes)
    if as_json:
        fields = vars(result) | result.details | {"path": str(result.path)}
        del fields["details"]
        typer.echo(json.dumps(fields, indent=2))
    else:
        typer.echo(
            f"Wrote {out}: {result.codec}, {result.bytes:,} bytes, {result.bpp:.3f} bpp, "
            f"{result.ratio:.2f}:1 relative to {result.basis}."
        )


def _number(option: str, typed: str) -> float:
    try:
        return float(typed.replace(",", "."))
    except ValueError:
        raise ReaderError(f'{option} "{typed}" is not understood. See --help.') from None


def _basis(typed: str) -> Literal["allocated", "stored"] | float:
    if typed == "allocated":
        return "allocated"
    return "stored" if typed == "stored" else _number("--basis", typed)


def _option(typed: str) -> tuple[str, object]:
    key, equals, value = (part.strip() for part in typed.partition("="))
    if not equals:
        raise ReaderError(f'--set "{typed}" has no value. Write it as in --set wavelet_levels=6.')
    try:
        return key.replace("-", "_"), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.replace("-", "_"), value
