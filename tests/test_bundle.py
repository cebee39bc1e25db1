"""Bundles, made from and installed with local wheels alone."""

import base64
import hashlib
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from reader.bundle import make, own_wheel
from reader.bundle.target import BundleError, Target
from reader.core import installation
from tests.support import PROJECT

HERE = "windows" if os.name == "nt" else "linux"
WINDOWS, LINUX = "py3-none-win_amd64", "py3-none-manylinux_2_17_x86_64"


def write_wheel(folder, name, version, *requires, tag="py3-none-any", files=None, summary="-"):
    info = f"{name}-{version}.dist-info"
    fields = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
    fields += [f"Summary: {summary}", *(f"Requires-Dist: {need}" for need in requires)]
    files = (files or {}) | {
        f"{info}/METADATA": "\n".join(fields) + "\n",
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
    }
    path, record = folder / f"{name}-{version}-{tag}.whl", f"{info}/RECORD,,\n"
    with zipfile.ZipFile(path, "w") as archive:
        for entry, text in files.items():
            content = text if isinstance(text, bytes) else text.encode()
            archive.writestr(entry, content)
            sha256 = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
            record += f"{entry},sha256={sha256.decode()},{len(content)}\n"
        archive.writestr(f"{info}/RECORD", record)
    return path


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    """Stands in for a registry. Its pip is this environment's."""
    import pip

    folder, home = tmp_path_factory.mktemp("shelf"), Path(pip.__file__).parent
    sources = (p for p in home.rglob("*") if p.is_file() and p.suffix != ".pyc")
    files = {p.relative_to(home.parent).as_posix(): p.read_bytes() for p in sources}
    write_wheel(folder, "pip", pip.__version__, files=files)
    for tag in (WINDOWS, LINUX):
        write_wheel(folder, "native", "2", "dropped", tag=tag)
        write_wheel(folder, "native", "1", tag=tag)
    needs = ["native<2", "colours; platform_system == 'Windows'", "links; extra == 'web'"]
    write_wheel(folder, "shell", "1", *needs, "tester; extra == 'dev'")
    write_wheel(folder, "colours", "1", tag=WINDOWS)
    write_wheel(folder, "signals", "1", tag=LINUX)
    for name in ("links", "dropped", "tester", "backport"):
        write_wheel(folder, name, "1")
    return folder


@pytest.fixture(autouse=True)
def no_registry(shelf, monkeypatch):
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", shelf.as_uri())


def pretend_installed(tmp_path, monkeypatch, *requires, code="new"):
    """Make a small installed copy stand for this package."""
    files = {"reader/__init__.py": f"CODE = {code!r}"}
    with zipfile.ZipFile(write_wheel(tmp_path, "reader_study", "9", *requires, files=files)) as whl:
        whl.extractall(tmp_path / "site-packages")
    monkeypatch.setattr(own_wheel, "_HOME", tmp_path / "site-packages")


@pytest.mark.parametrize(
    ("system", "python", "only_there"),
    [("Windows", "3.11", {"colours", "backport"}), ("linux", "3.13.2", {"signals"})],
)
def test_the_packages_are_the_targets(tmp_path, monkeypatch, system, python, only_there):
    needs = ["native", "shell[web]", "signals; os_name == 'posix'"]
    pretend_installed(tmp_path, monkeypatch, *needs, "backport; python_version < '3.12'")
    made = make.make_bundle(system, out=tmp_path / "out", python=python)
    assert made.packages.keys() == {"reader-study", "pip", "native", "shell", "links"} | only_there
    tag = LINUX if system == "linux" else WINDOWS
    assert [p.name for p in made.path.glob("wheels/native*")] == [f"native-1-{tag}.whl"]


def test_it_installs_over_the_old_name_and_upgrades(tmp_path, monkeypatch):
    def install():
        command = [sys.executable, tmp_path / "out" / "install.py", tmp_path / "env"]
        return subprocess.run(command, capture_output=True, encoding="utf-8")

    def installed():
        probe = "import reader, importlib.metadata as m; print(reader.CODE, *map(str, {}))"
        probe = probe.format("sorted(d.name for d in m.distributions() if 'reader' in d.name)")
        return subprocess.check_output([python, "-I", "-c", probe], encoding="utf-8").split()

    python = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    pretend_installed(tmp_path, monkeypatch)
    make.make_bundle(HERE, out=tmp_path / "out")
    assert install().returncode == 0
    assert installed() == ["new", "reader_study"]

    files = {"reader/__init__.py": "CODE = 'old'", "reader/gone.py": ""}
    old = write_wheel(tmp_path, "reader", "0.1.0", files=files, summary="Observer studies of")
    subprocess.run([python, "-I", "-m", "pip", "-q", "install", old], check=True)
    pretend_installed(tmp_path, monkeypatch, code="same-version")
    make.make_bundle(HERE, out=tmp_path / "out")
    assert install().returncode == 0
    assert installed() == ["same-version", "reader_study"]
    assert list(tmp_path.glob("env/**/reader/gone.py")) == []

    next(tmp_path.glob("out/wheels/reader*")).write_bytes(b"cut short")
    assert "is missing or damaged" in install().stderr
    make.make_bundle("linux" if HERE == "windows" else "windows", out=tmp_path / "out")
    assert "This bundle is for" in install().stderr
    assert installed() == ["same-version", "reader_study"]


def test_a_missing_wheel_is_named_and_nothing_is_written(tmp_path, monkeypatch):
    pretend_installed(tmp_path, monkeypatch, "signals")
    with pytest.raises(BundleError, match=r"No wheel of signals .* on Windows"):
        make.make_bundle("windows", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_edited_installation_and_an_occupied_folder_are_refused(tmp_path, monkeypatch):
    pretend_installed(tmp_path, monkeypatch)
    (tmp_path / "site-packages" / "reader" / "__init__.py").write_text("edited")
    with pytest.raises(BundleError, match="has changed since it was installed"):
        make.make_bundle("linux", out=tmp_path / "out")
    with pytest.raises(BundleError, match="something other than a bundle"):
        make.make_bundle("linux", out=tmp_path)


@pytest.mark.parametrize(("system", "python"), [("macos", None), ("linux", "3.9"), ("linux", "")])
def test_an_unknown_target_is_refused(system, python):
    with pytest.raises(BundleError):
        Target.of(system, python)


def test_a_checkout_and_its_installation_give_the_same_wheel(tmp_path, monkeypatch):
    def content(path):
        with zipfile.ZipFile(path) as archive:
            return {n: archive.read(n) for n in archive.namelist() if not n.endswith("/RECORD")}

    built = own_wheel.own_wheel(tmp_path / "built")
    install = ["install", "-q", "--no-deps", "--no-compile", "--target", tmp_path / "site", built]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    monkeypatch.setattr(own_wheel, "_HOME", tmp_path / "site")
    again = own_wheel.own_wheel(tmp_path)
    assert (again.name, content(again)) == (built.name, content(built))
    assert "reader/protocol/ready_made/kim.toml" in content(again)


def test_the_distribution_has_its_own_name():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["name"] == installation.DISTRIBUTION == "reader-study"


def test_faults_name_the_old_distribution_and_unmet_needs(tmp_path, monkeypatch):
    needs = ["pytest", "pytest<1", "absent", "other; extra == 'dev'"]
    pretend_installed(tmp_path, monkeypatch, *needs)
    with zipfile.ZipFile(write_wheel(tmp_path, "reader", "3", summary="Feeds")) as archive:
        archive.extractall(tmp_path / "site-packages")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    other, too_new, absent = installation.faults()
    assert "an unrelated program" in other
    assert f"needs pytest<1, and this environment has {pytest.__version__}" in too_new
    assert "needs absent, and this environment lacks it" in absent
