"""The manual's snippets, commands, links and generated pages, and the examples."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
from launch import ROOT, python

import fem_thermal as ft
from fem_thermal.case.builtin import builtin_cases
from fem_thermal.case.schema import json_schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each one's language, its file name if it has one, and its text."""
    return re.findall(
        r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


SNIPPETS = {
    f"{page.name} {number}": code
    for page in PAGES
    for number, (language, _, code) in enumerate(blocks(page))
    if language == "python"
}


@pytest.mark.parametrize("name", SNIPPETS)
def test_snippet_runs(name, tmp_path):
    job = python("-c", SNIPPETS[name], cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert job.stdout


@pytest.mark.parametrize(
    "page", [one for one in PAGES if "```sh\n" in one.read_text(encoding="utf-8")], ids=lambda page: page.name
)
def test_commands_run(page, tmp_path):
    for _, name, text in blocks(page):
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
    script = "".join(text for language, _, text in blocks(page) if language == "sh")
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    job = subprocess.run(
        ["timeout", "300", "bash", "-ec", script],
        cwd=tmp_path,
        env=os.environ | path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert job.returncode == 0, job.stderr
    assert list(tmp_path.rglob("report.html"))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("new_part", "K/s - see"),
        ("own_physics", "leaves at 216.3 °C; by hand, 216.3"),
        ("many_cases", "h = 600: the surface ends at 474"),
        ("fit_readings", r"h = (59[4-9]|60[0-5])\..*\n.*conductivity = 3[45]\."),
    ],
)
def test_example_runs(name, words, tmp_path):
    job = python(ROOT / "examples" / f"{name}.py", cwd=tmp_path)
    assert re.search(words, job.stdout), job.stdout + job.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_is_toml(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], (
                target,
                anchor,
            )
    for language, _, text in blocks(page):
        assert language != "toml" or tomllib.loads(text)


def test_the_reference_is_up_to_date(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from reference_page import pages

    assert pages() == {name: (ROOT / "docs" / name).read_text(encoding="utf-8") for name in pages()}


def test_the_schema_takes_every_built_in_case_and_no_misspelt_key():
    validator = jsonschema.Draft7Validator(json_schema())
    for name, path in builtin_cases().items():
        for text in (path.read_text(encoding="utf-8"), ft.to_toml(ft.load(name))):
            validator.validate(tomllib.loads(text))
    data = tomllib.loads(builtin_cases()["rail"].read_text(encoding="utf-8"))
    data["boundary"][0]["convection"]["ambiant"] = "20 degC"
    assert not validator.is_valid(data)
