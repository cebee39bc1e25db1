"""The system that a bundle is for, in the terms in which packages state what they need."""

import re
import sys
from dataclasses import dataclass

from reader.core.errors import ReaderError, did_you_mean

OLDEST_PYTHON = 11
OLDEST_GLIBC = 28

_MARKERS = {
    "windows": {
        "os_name": "nt",
        "sys_platform": "win32",
        "platform_system": "Windows",
        "platform_machine": "AMD64",
    },
    "linux": {
        "os_name": "posix",
        "sys_platform": "linux",
        "platform_system": "Linux",
        "platform_machine": "x86_64",
    },
}


class BundleError(ReaderError):
    """A bundle cannot be made."""


@dataclass(frozen=True)
class Target:
    """CPython of one minor version, such as "3.12", on Windows or Linux for x86-64."""

    system: str
    python: str

    @classmethod
    def of(cls, system: str, python: str | None) -> "Target":
        """A target from what a user typed. By default its Python is the one that is running."""
        if system.casefold() not in _MARKERS:
            raise BundleError(
                f'There is no bundle for "{system}".{did_you_mean(system, _MARKERS)} '
                f"Choose from {', '.join(_MARKERS)}."
            )
        python = f"3.{sys.version_info.minor}" if python is None else python
        version = re.fullmatch(r"(?:python\s*)?3\.(\d+)(?:\.\d+)?", python.strip(), re.I | re.A)
        if version is None or int(version[1]) < OLDEST_PYTHON:
            raise BundleError(
                f'"{python}" is not Python 3.{OLDEST_PYTHON} or later. Give the version that '
                "`python --version` prints on the workstation, such as 3.12."
            )
        return cls(system.casefold(), f"3.{int(version[1])}")

    def __str__(self) -> str:
        return f"Python {self.python} on {self.system.capitalize()} (x86-64)"

    @property
    def markers(self) -> dict[str, str]:
        """Every environment marker of PEP 508, so that none is taken from this computer."""
        return _MARKERS[self.system] | {
            "implementation_name": "cpython",
            "implementation_version": f"{self.python}.0",
            "platform_python_implementation": "CPython",
            "platform_release": "",
            "platform_version": "",
            "python_full_version": f"{self.python}.0",
            "python_version": self.python,
        }

    @property
    def platforms(self) -> list[str]:
        """The platform tags of the wheels that it can install, best first."""
        if self.system == "windows":
            return ["win_amd64"]
        recent = [f"manylinux_2_{minor}_x86_64" for minor in range(OLDEST_GLIBC, 4, -1)]
        return [*recent, "manylinux2014_x86_64"]
