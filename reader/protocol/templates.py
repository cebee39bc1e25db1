"""The ready-made protocols."""

from dataclasses import dataclass
from pathlib import Path

from reader.core.errors import ReaderError, did_you_mean
from reader.core.files import write_atomically

_IN_WHEEL = Path(__file__).with_name("ready_made")
_IN_CHECKOUT = Path(__file__).parents[2] / "protocols"


@dataclass(frozen=True)
class Template:
    """A ready-made protocol. Its summary is its first line, a comment."""

    name: str
    summary: str
    text: str


def templates() -> dict[str, Template]:
    """Every ready-made protocol, by name."""
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.toml"))}
    return {
        name: Template(name, text.partition("\n")[0].lstrip("# "), text)
        for name, text in texts.items()
    }


def new_protocol(template: str, path: str | Path) -> Path:
    """Start a protocol file from a ready-made one. An existing file is never replaced.

    Parameters
    ----------
    template
        A name that ``reader new`` lists.
    path
        The file to write.

    Returns
    -------
    Path
        The file written.

    Raises
    ------
    ReaderError
        There is no such ready-made protocol, or the file exists.
    """
    known, path = templates(), Path(path)
    name = template.removesuffix(".toml").casefold()
    if name not in known:
        raise ReaderError(
            f'There is no ready-made protocol "{template}".{did_you_mean(name, known)} '
            f"Choose from {', '.join(known)}."
        )
    if path.exists():
        raise ReaderError(f"{path} already exists. Choose another name.")
    write_atomically(path, known[name].text.encode())
    return path
