"""PINs."""

import hashlib
import json
import shutil
import subprocess
from datetime import UTC, datetime

import pytest

from reader.core.clock import ManualClock
from reader.study.reading.access import Access, AccessError, clear_pin, set_pin
from tests.kiosk.studies import copy_of, make_study
from tests.support import READER, run_reader

PIN = "048151623"


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("access"), 'kind = "2afc"', count=1)


@pytest.fixture
def study(prepared, tmp_path):
    return copy_of(prepared, tmp_path)


def fail(access, reader, times):
    for _ in range(times):
        with pytest.raises(AccessError, match="Wrong PIN"):
            access.check(reader, "0000")


def test_a_pin_is_stored_only_as_a_salted_scrypt_hash(study):
    for holder in ("müller", None):
        set_pin(study, holder, PIN)
    stored = [json.loads(path.read_text()) for path in (study.path / "access").iterdir()]
    assert len({secret["scrypt"] for secret in stored}) == 2
    salt = bytes.fromhex(stored[0]["salt"])
    expected = hashlib.scrypt(PIN.encode(), salt=salt, n=2**15, r=8, p=1, maxmem=2**26)
    assert stored[0]["scrypt"] == expected.hex()
    assert not any(PIN.encode() in p.read_bytes() for p in study.path.rglob("*") if p.is_file())
    assert [Access(study).has_pin(reader) for reader in ("Müller", "A", None)] == [1, 0, 1]


def test_tries_are_limited_across_restarts_until_a_wait_or_a_reset(study):
    clock = ManualClock(datetime(2030, 1, 1, tzinfo=UTC))
    set_pin(study, "A", PIN)
    fail(Access(study, clock=clock), "A", 5)
    access = Access(study, clock=clock)
    with pytest.raises(AccessError, match="Try again in 60 seconds"):
        access.check("A", PIN)
    clock.advance(61)
    fail(access, "A", 1)
    clock.advance(61)
    with pytest.raises(AccessError, match="Too many"):
        access.check("A", PIN)
    set_pin(study, "A", "1234")
    access.check("A", "1234")
    assert clear_pin(study, "A")
    assert not access.has_pin("A")


def test_a_folder_that_has_gone_neither_unlocks_nor_shuts_the_supervisor_in(study):
    set_pin(study, None, PIN)
    access = Access(study)
    assert access.has_pin(None)
    shutil.rmtree(study.path)
    study.path.touch()  # Nothing can be written there now.
    assert access.has_pin(None)
    fail(access, None, 1)
    access.check(None, PIN)


@pytest.mark.parametrize("content", ["", "[]", '{"salt": "zz", "scrypt": "00", "cost": 32768}'])
def test_a_damaged_pin_admits_no_one(study, content):
    set_pin(study, None, PIN)
    (study.path / "access" / "supervisor.json").write_text(content)
    assert Access(study).has_pin(None)
    with pytest.raises(AccessError, match="reader pin"):
        Access(study).check(None, PIN)


@pytest.mark.parametrize("pin", ["", "123", "1" * 13, "12a4", "12 34"])
def test_a_malformed_pin_is_refused(study, pin):
    with pytest.raises(AccessError, match="4 to 12 digits"):
        set_pin(study, None, pin)


def test_the_command_reads_a_pin_from_standard_input_and_clears_it(study):
    command = [*READER, "pin", str(study.path), "--reader", "007"]
    done = subprocess.run(command, input=f"\ufeff{PIN}\r\n".encode(), capture_output=True)
    assert done.returncode == 0
    assert PIN.encode() not in done.stdout
    Access(study).check("007", PIN)
    assert "Removed" in run_reader("pin", study.path, "--reader", "007", "--clear").stdout
    assert run_reader("pin", study.path, check=False).returncode != 0
