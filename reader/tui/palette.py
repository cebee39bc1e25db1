"""The command palette's entries: those of the screen below it."""

from collections.abc import Callable
from functools import partial

from textual.command import DiscoveryHit, Hit, Hits, Provider
from textual.content import Content

from reader.tui.page import Command, Page
from reader.tui.text import MUTED, lines, plain


class PageCommands(Provider):
    """Lists a page's commands in its own order. A search looks in their descriptions too."""

    async def discover(self) -> Hits:
        for command in self._commands():
            yield DiscoveryHit(_shown(command), self._runner(command), text=command.title)

    async def search(self, query: str) -> Hits:
        words = query.casefold().split()
        for command in self._commands():
            title, both = command.title.casefold(), f"{command.title} {command.help}".casefold()
            if all(word in both for word in words):
                in_title = all(word in title for word in words)
                score = (1 + in_title + title.startswith(tuple(words[:1]))) / 3
                yield Hit(score, _shown(command), self._runner(command), text=command.title)

    def _commands(self) -> list[Command]:
        return list(self.screen.commands()) if isinstance(self.screen, Page) else []

    def _runner(self, command: Command) -> Callable[[], object]:
        if callable(command.action):
            return command.action
        return partial(self.app.run_action, command.action, self.screen)


def _shown(command: Command) -> Content:
    """A title can hold the user's own names, so it is never given as markup."""
    return lines(plain(command.title, "bold"), plain(command.help, MUTED))
