"""The comparison by which a worker is refused, with this process on both sides."""

import pytest

from reader.core.workers.fitness import faults, requirements


def test_a_file_of_another_size_and_missing_files_are_named(tmp_path):
    files = [tmp_path / name for name in "abc"]
    for file in files:
        file.write_text("1")
    wanted = requirements([*files, tmp_path / "not/yet/made"], [], None)
    assert faults(wanted) == []
    files[0].write_text("12")
    files[1].unlink()
    files[2].unlink()
    assert faults(wanted) == [
        f"It cannot see {files[1]} and 1 more.",
        f"It sees a different file at {files[0]}.",
    ]


@pytest.mark.parametrize("relative", [True, False])
def test_the_working_folder_is_needed_only_for_relative_paths(tmp_path, monkeypatch, relative):
    monkeypatch.chdir(tmp_path)
    wanted = requirements(["." if relative else tmp_path], [], None)
    found = faults(wanted | {"working_folder": str(tmp_path / "unshared")})
    assert ["relative paths start from" in fault for fault in found] == [True] * relative


def test_a_plug_in_counts_only_if_it_is_used(tmp_path, monkeypatch):
    def install(version):
        (folder := tmp_path / version / f"own_codec-{version}.dist-info").mkdir(parents=True)
        (folder / "METADATA").write_text(f"Name: own-codec\nVersion: {version}\n")
        (folder / "entry_points.txt").write_text("[reader.codecs]\nown = own_codec:Own\n")
        monkeypatch.syspath_prepend(folder.parent)

    install("1.0")
    used, unused = (requirements([], [codec], None) for codec in ("own", "jpeg"))
    install("2.0")
    assert faults(unused) == []
    assert faults(used) == [
        """Its codec "own" is own-codec 2.0, but this computer's is own-codec 1.0."""
    ]
