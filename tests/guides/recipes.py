"""The commands, protocol keys and tables that a guide asks its reader to type."""

import re
import shlex
import tomllib

from reader.protocol.document import ProtocolDocument
from tests.support import PROJECT

GUIDES = PROJECT / "docs" / "guides"


def text_of(guide):
    return (GUIDES / f"{guide}.md").read_text(encoding="utf-8")


def commands(guide):
    """The arguments of each indented command, in order."""
    return [shlex.split(line) for line in re.findall(r"^ {4,}reader (.*)", text_of(guide), re.M)]


def blocks(guide, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text_of(guide), re.M | re.DOTALL)


def add_keys(guide, protocol):
    """Write the keys of the guide's TOML excerpts into a protocol."""
    document = ProtocolDocument(protocol)
    for excerpt in blocks(guide, "toml"):
        for table, keys in tomllib.loads(excerpt).items():
            for key, value in keys.items():
                document.set((table, key), value)
    document.save()
