"""PINs for readers and the supervisor: salted, slowly hashed, with limited tries.

They keep honest people from reading under the wrong code or leaving a locked workstation. They are
no defence against someone who can write to the study folder, who can reset any of them.
"""

import hashlib
import hmac
import json
import math
import secrets
import unicodedata
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.durations import describe_duration
from reader.core.errors import ReaderError
from reader.core.files import remove, write_atomically
from reader.study.store.folder import Study
from reader.study.store.journal import StoreError
from reader.study.store.layout import reader_file_stem

SHORTEST_PIN, LONGEST_PIN = 4, 12
TRIES = 5
FIRST_WAIT, LONGEST_WAIT = timedelta(minutes=1), timedelta(hours=1)
"""After ``TRIES`` wrong PINs in a row; each further one doubles the wait."""

_COST = 2**15


class AccessError(ReaderError):
    """A PIN is missing, malformed, wrong or locked."""


@dataclass(frozen=True)
class _Secret:
    salt: str
    scrypt: str
    cost: int


@dataclass(frozen=True)
class _Tries:
    """Wrong tries in a row at the PIN with this salt, and the last one's time from 1970."""

    salt: str
    count: int = 0
    last: float = 0.0


def _hashed(pin: str, salt: str, cost: int) -> str:
    """scrypt (RFC 7914) with r = 8 and p = 1."""
    key = hashlib.scrypt(pin.encode(), salt=bytes.fromhex(salt), n=cost, r=8, p=1, maxmem=2**27)
    return key.hex()


def _pin_path(study: Study, reader: str | None) -> Path:
    stem = "supervisor" if reader is None else reader_file_stem(study.member(reader).reader)
    return study.path / "access" / f"{stem}.json"


def checked_pin(pin: str) -> str:
    """The PIN in plain digits, however they were typed."""
    digits = unicodedata.normalize("NFKC", pin).strip()
    if not (digits.isascii() and digits.isdecimal() and SHORTEST_PIN <= len(digits) <= LONGEST_PIN):
        raise AccessError(f"A PIN is {SHORTEST_PIN} to {LONGEST_PIN} digits. Nothing was changed.")
    return digits


def set_pin(
    study: str | Path | Study, reader: str | None, pin: str, *, clock: Clock = SYSTEM_CLOCK
) -> None:
    """Set or reset a reader's PIN, or with None the supervisor's. This also ends any wait.

    Parameters
    ----------
    study
        The study, or its folder.
    reader
        The reader's code; None for the supervisor.
    pin
        4 to 12 digits.
    clock
        The source of time.

    Raises
    ------
    ReaderError
        The PIN is malformed, or the study has no such reader.
    """
    study = Study.open(study)
    path, salt = _pin_path(study, reader), secrets.token_hex(16)
    secret = _Secret(salt, _hashed(checked_pin(pin), salt, _COST), _COST)
    with study.log() as log, log.change():
        write_atomically(path, json.dumps(asdict(secret)).encode())
        log.append("pin_set", clock.now(), {"holder": reader and study.member(reader).reader})


def clear_pin(
    study: str | Path | Study, reader: str | None, *, clock: Clock = SYSTEM_CLOCK
) -> bool:
    """Remove a reader's PIN, or with None the supervisor's. Returns whether there was one.

    Parameters
    ----------
    study
        The study, or its folder.
    reader
        The reader's code; None for the supervisor.
    clock
        The source of time.

    Returns
    -------
    bool
        Whether there was a PIN.

    Raises
    ------
    ReaderError
        The folder is not a study, or has no such reader.
    """
    study = Study.open(study)
    path = _pin_path(study, reader)
    if not path.exists():
        return False
    with study.log() as log, log.change():
        remove(path)
        log.append("pin_cleared", clock.now(), {"holder": reader and study.member(reader).reader})
    return True


class Access:
    """Checks PINs. A reader of None is the supervisor. Files are read again each time."""

    def __init__(self, study: str | Path | Study, *, clock: Clock = SYSTEM_CLOCK) -> None:
        self.study, self._clock = Study.open(study), clock
        # A full disk must neither lift the limit nor shut the supervisor in.
        self._unsaved: dict[Path, _Tries] = {}
        self._known: dict[Path, _Secret] = {}

    def reopen(self) -> None:
        """Read the study again: readers may be added while a room stays open."""
        self.study = Study.open(self.study.path)

    def has_pin(self, reader: str | None) -> bool:
        """Whether a PIN is set. One that was, stays so while its folder is out of reach."""
        path = _pin_path(self.study, reader)
        if not path.exists():
            return path in self._known and not path.parent.exists()
        with suppress(AccessError):
            self._secret(path)
        return True

    def check(self, reader: str | None, pin: str) -> None:
        """Raise ``AccessError`` unless this is the PIN and it may be tried now."""
        path = _pin_path(self.study, reader)
        secret = self._secret(path)
        place = self.study.path / "answers" / f"{path.stem}.tries"
        tries = self._tries(place, secret.salt)
        if wait := self._wait(tries):
            raise AccessError(f"Too many wrong PINs. Try again in {wait}, or have the PIN reset.")
        if hmac.compare_digest(_hashed(pin, secret.salt, secret.cost), secret.scrypt):
            if tries.count:
                self._keep(place, _Tries(secret.salt))
            return
        tries = _Tries(secret.salt, tries.count + 1, self._clock.now().timestamp())
        self._keep(place, tries)
        with suppress(StoreError, OSError):
            self.study.note("pin_refused", self._clock.now(), holder=reader, count=tries.count)
        if wait := self._wait(tries):
            raise AccessError(f"Wrong PIN. Try again in {wait}, or have the PIN reset.")
        left = TRIES - tries.count
        raise AccessError(f"Wrong PIN. {left} {'try' if left == 1 else 'tries'} left.")

    def _secret(self, path: Path) -> _Secret:
        try:
            stored = json.loads(path.read_bytes())
            salt, key = (bytes.fromhex(stored[name]).hex() for name in ("salt", "scrypt"))
            if stored["cost"] != _COST:
                raise ValueError
            self._known[path] = _Secret(salt, key, _COST)
        except (OSError, ValueError, KeyError, TypeError) as error:
            if not (isinstance(error, OSError) and path in self._known):
                raise AccessError("This PIN cannot be read. Set it with `reader pin`.") from None
        return self._known[path]

    def _tries(self, place: Path, salt: str) -> _Tries:
        tries = self._unsaved.get(place)
        if tries is None:
            with suppress(OSError, ValueError, KeyError, TypeError):
                stored = json.loads(place.read_bytes())
                tries = _Tries(stored["salt"], int(stored["count"]), float(stored["last"]))
        return tries if tries and tries.salt == salt else _Tries(salt)

    def _keep(self, place: Path, tries: _Tries) -> None:
        self._unsaved[place] = tries
        with suppress(OSError):
            write_atomically(place, json.dumps(asdict(tries)).encode())
            del self._unsaved[place]

    def _wait(self, tries: _Tries) -> str | None:
        if tries.count < TRIES:
            return None
        length = min(FIRST_WAIT * 2 ** min(tries.count - TRIES, 10), LONGEST_WAIT)
        left = tries.last + length.total_seconds() - self._clock.now().timestamp()
        return describe_duration(timedelta(seconds=math.ceil(left))) if left > 0 else None
