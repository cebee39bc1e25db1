"""The installed distribution, and what can be wrong with it."""

from importlib import metadata

DISTRIBUTION = "reader-study"
"""The name by which pip knows this package. The name ``reader`` belongs to a feed reader."""

_OLD_NAME = "reader"
_ADVICE = "docs/installing.md describes"


def installed() -> metadata.Distribution | None:
    """This package's distribution; None if it runs from a folder that pip did not install."""
    return _found(DISTRIBUTION)


def faults() -> list[str]:
    """A sentence, with its remedy, for each thing that is wrong with this environment."""
    from packaging.requirements import Requirement

    found, ours = [], installed()
    if other := _found(_OLD_NAME):
        was_ours = "Observer studies" in "".join(other.metadata.get_all("Summary") or ())
        what = "an earlier release under its old name" if was_ours else "an unrelated program"
        found.append(
            f'This environment holds a distribution named "{_OLD_NAME}", which is {what}. '
            f"Install {DISTRIBUTION} in its place, or in an environment of its own, as {_ADVICE}."
        )
    for wanted in map(Requirement, (ours and ours.requires) or ()):
        if wanted.marker and not wanted.marker.evaluate({"extra": ""}):
            continue
        there = _found(wanted.name)
        if there is None or not wanted.specifier.contains(there.version, prereleases=True):
            state = f"has {there.version}" if there else "lacks it"
            found.append(
                f"{DISTRIBUTION} needs {wanted.name}{wanted.specifier}, and this environment "
                f"{state}. Install again, as {_ADVICE}."
            )
    return found


def _found(name: str) -> metadata.Distribution | None:
    try:
        return metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return None
