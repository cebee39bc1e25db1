"""The manual's examples run, its links lead somewhere, and what it names exists."""

import inspect
import re
import shlex
import subprocess
import sys
import tomllib

import pytest

import reader
from reader.cli.app import COMMANDS
from reader.core import limits
from reader.protocol.model import Protocol
from tests.studies import PROTOCOL
from tests.support import PROJECT, run_reader

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(PROJECT).as_posix().removeprefix("docs/")


every_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```$", text_of(page), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name_of)
def test_a_pages_examples_run_in_order(page, tmp_path):
    for language, code in examples(page):
        if language == "toml":
            assert Protocol.model_validate(_completed(tomllib.loads(code))).tasks
        elif language == "python":
            (tmp_path / "example.py").write_text(code, encoding="utf-8")
            done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
        else:
            for words in filter(None, (shlex.split(s, comments=True) for s in code.splitlines())):
                assert words[0] == "reader"
                run_reader(*words[1:], cwd=tmp_path)


def _completed(excerpt):
    """An excerpt takes the rest of its protocol from one that suits any table."""
    tasks = [{"kind": "marking"}] if "panel" in excerpt.get("reference", {}) else PROTOCOL["tasks"]
    sets = {
        name: {"path": name} for task in excerpt.get("tasks", []) for name in task.get("mix", {})
    }
    return PROTOCOL | {"tasks": tasks, "images": sets or PROTOCOL["images"]} | excerpt


@every_page
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@every_page
def test_links_lead_to_headings(page):
    links = re.findall(r"\]\(([^)#:]*)#([^)]+)\)", text_of(page))
    assert [
        (file, anchor)
        for file, anchor in links
        if anchor not in _anchors(page.parent / file if file else page)
    ] == []


def _anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"(docs/{name_of(page)})" not in text_of(PAGES[0])] == []


@every_page
def test_commands_and_flags_exist(page):
    import typer

    from reader.cli.app import app

    commands = typer.main.get_command(app).commands
    for name, rest in re.findall(r"(?:^ *|`)reader ([a-z]+)([^`\n]*)(?:`|$)", _code(page), re.M):
        known = {flag for p in commands[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}, name


def _code(page):
    return "\n".join(re.findall(r"`reader [^`\n]*`|^ {4,}reader .*", text_of(page), re.MULTILINE))


def test_the_api_page_names_every_command_and_function_rightly():
    page = text_of(PROJECT / "docs" / "api.md")
    assert re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE) == list(COMMANDS)
    assert [name for name in dir(reader) if name not in page] == ["__version__"]
    table = "\n".join(line for line in page.splitlines() if line.startswith("|"))
    for name, arguments in re.findall(r"`(\w+)\(([^)]*)\)`", table):
        parameters = inspect.signature(getattr(reader, name)).parameters
        assert set(re.findall(r"\w+", arguments)) <= set(parameters), name


def test_the_limits_page_states_every_limit():
    page = text_of(PROJECT / "docs" / "limits.md")
    stated = {int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\d", page)}
    assert {value for name, value in vars(limits).items() if name.startswith("MAX_")} <= stated
