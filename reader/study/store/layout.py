"""Where each thing lies in a study folder."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from reader.core.digests import digest

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def default_folder(name: str) -> Path:
    """``sessions/<name>``, with whatever a file system would misread in the name replaced."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "-", name).strip(". ")[:60] or "study"
    return Path("sessions") / (f"study-{safe}" if _RESERVED_ON_WINDOWS.fullmatch(safe) else safe)


def reader_file_stem(reader: str) -> str:
    """A plain ASCII name that differs between any two codes, on any file system."""
    letters = re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", reader))
    return f"{letters[:20] or 'reader'}-{digest(reader.encode())[:8]}"


@dataclass(frozen=True)
class StudyPaths:
    """The paths inside one study folder."""

    folder: Path

    @property
    def log(self) -> Path:
        """The coordinator's journal."""
        return self.folder / "log.sqlite"

    @property
    def resume_notes(self) -> Path:
        """Notes of finished work, which let ``prepare`` resume."""
        return self.folder / "cache" / "prepared"

    def grey_levels(self, stimulus_id: str) -> Path:
        """A stimulus as it is shown."""
        return self.folder / "stimuli" / f"{stimulus_id}.npy"

    def stored_values(self, stimulus_id: str) -> Path:
        """A stimulus as it was decoded, before the window."""
        return self.folder / "values" / f"{stimulus_id}.npy"

    def chunk(self, sha256: str) -> Path:
        """A run of a series' frames, compressed."""
        return self.folder / "chunks" / f"{sha256[:32]}.chunk"

    def code_book(self, key: str) -> Path:
        """What a condition learnt from an image set's training images."""
        return self.folder / "codebooks" / f"{key}.bin"

    def schedule(self, reader: str) -> Path:
        """A reader's schedule."""
        return self.folder / "schedules" / f"{reader_file_stem(reader)}.json"

    def answers(self, reader: str) -> Path:
        """A reader's journal."""
        return self.folder / "answers" / f"{reader_file_stem(reader)}.sqlite"
