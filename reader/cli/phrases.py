"""``reader phrases``."""

from pathlib import Path
from typing import Annotated

import typer


def phrases(
    protocol: Annotated[
        Path | None, typer.Argument(help="List only those that this protocol leaves in English.")
    ] = None,
) -> None:
    """List the reading window's own phrases, ready to translate and paste into a protocol."""
    import json
    import tomllib

    from reader.protocol.load import load_protocol
    from reader.protocol.phrases import CATALOGUE

    replaced = load_protocol(protocol).room.phrases if protocol else {}
    typer.echo("# This protocol leaves these in English." if replaced else "[room.phrases]")
    for heading, group in tomllib.loads(CATALOGUE.read_text(encoding="utf-8")).items():
        lines = [
            f"{name} = {json.dumps(english, ensure_ascii=False)}"
            for name, english in group.items()
            if name not in replaced
        ]
        if lines:
            typer.echo("\n".join([f"\n# {heading}", *lines]))
