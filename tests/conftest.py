import gc

import pytest
from hypothesis import HealthCheck, settings

from reader.core.parallel import core_count
from reader.core.process import tune_process

tune_process()

# These start first, so that no worker is left alone with one of them at the end.
LONG_FILES = (
    "tests/writes/test_commands.py",
    "tests/tui/",
    "tests/compatibility/",
    "tests/test_",
    "tests/simulation/",
    "tests/cli/",
    "tests/kiosk/",
    "tests/codecs/",
    "tests/analysis/",
)

# Seeded and untimed, so that a property test gives the same verdict on any machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since tests of the window and the app spend much time waiting."""
    return core_count() + 1


def pytest_configure(config):
    config.option.loadscopereorder = False  # Or xdist would start with the files of most tests.


def pytest_collection_modifyitems(items):
    def rank(item):
        matches = (n for n, start in enumerate(LONG_FILES) if item.nodeid.startswith(start))
        return next(matches, len(LONG_FILES))

    items.sort(key=rank)
    gc.freeze()  # What has been imported stays, and need not be searched for garbage again.
