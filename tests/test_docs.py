"""The manual's snippets, commands, links, paths, words and generated pages, the examples and the citation."""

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
from fem_thermal.version import __version__

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The commands of the guide for contributors run the tests, so the tests read that page and do not run it.
ALL_PAGES = [*PAGES, *ROOT.glob("CONTRIBUTING.md")]

FOLDERS = (".ci", "docs", "examples", "fem_thermal", "geometries", "scripts", "tests")
SOURCE_SUFFIXES = (".c", ".cff", ".md", ".py", ".sh", ".txt")
USERS_FILES = re.compile(r"\b(DIR|FILE|NAME)\b|_NAME|\b(open_in_paraview|script)\.py$")

STANDARD_WORDS = {
    r"grip(s|ped|ping)?": "contact pressure",
    r"films?": "heat transfer coefficient, or convection",
    r"ledgers?|bookkeeper": "energy balance",
    r"banks?": "material library",
    r"(a|an|any|coupled|each|every|its|one|the) fits?": "press fit, or parameter fit",
    r"figures?": "value, or plot",
    r"heats? of change": "phase change",
    r"stash": "state store",
    r"leeway": "tolerance factor",
    r"followers?|tangent solves?": "sensitivity",
    r"nudged?": "perturbed",
    r"made-up time": "pseudo-time",
}
"""What to write in place of each retired word."""
STILL_IN_USE = re.compile(
    r"[Ff]ilm (temperature|boiling)|film(-\d)?\.csv|matplotlib figure"
    r'|[`"]figure[`"]|figure\(\)|\[Figure\]\(#figure\)|## Figure|`(ft\.)?Figure`'
)
"""Standard terms, and the product's own names."""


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
        ("curing", "reaches 126.7 °C; by hand, 126.7"),
        ("oil_bath", "ends at 166.4 °C; by hand, 166.4"),
        ("joule_heating", "reaches 433.8 °C; by Kohlrausch's formula, 433.8"),
        ("many_cases", "h = 600: the surface ends at 474"),
        ("fit_readings", r"h = (59[4-9]|60[0-5])\..*\n.*conductivity = 3[45]\."),
    ],
)
def test_example_runs(name, words, tmp_path):
    job = python(ROOT / "examples" / f"{name}.py", cwd=tmp_path)
    assert re.search(words, job.stdout), job.stdout + job.stderr


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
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


def missing_paths(text):
    """The paths in backticks that match nothing in the repository. A path may leave out its first folders."""
    known = [*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
    known = [path.relative_to(ROOT) for path in known]
    first_folders = {*FOLDERS, *(path.name for path in (ROOT / "fem_thermal").iterdir())}
    code = " ".join(re.findall(r"`+([^`]+)`+", text))
    return [
        word
        for word in re.findall(r"[\w.*/-]+", code)
        if word.endswith(SOURCE_SUFFIXES) or ("/" in word and word.split("/")[0] in first_folders)
        if not USERS_FILES.search(word) and not any(path.match(word) for path in known)
    ]


def retired_words(text):
    """Each one that the text uses, with the word to write in its place."""
    text = STILL_IN_USE.sub("…", " ".join(text.split()))
    return {
        found[0]: standard
        for retired, standard in STANDARD_WORDS.items()
        for found in re.finditer(rf"\b({retired})\b", text, re.IGNORECASE)
    }


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_paths_into_the_repository_exist(page):
    assert missing_paths(page.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_pages_use_the_standard_words(page):
    text = page.read_text(encoding="utf-8")
    if page.name == "verification.md":
        # Its tables quote the names in `verify --json`, which stay the same between releases.
        text = re.sub(r"^\|.*", "", text, flags=re.MULTILINE)
    assert retired_words(text) == {}


def test_a_wrong_path_is_found_and_a_file_of_results_is_not():
    right = "`scripts/run rail`, `case/examples/`, `geometries/*.py`, `runs/0001`, `DIR/open_in_paraview.py`"
    wrong = "`python scripts/gone`, `gone/version.py`, `gone.py` and `physics/gone/`"
    assert missing_paths(f"{right}, {wrong}") == [
        "scripts/gone",
        "gone/version.py",
        "gone.py",
        "physics/gone/",
    ]


def test_a_retired_word_is_found_and_a_name_of_the_product_is_not():
    right = "A press fit has `grips_at`, the `fit` command a `figure`, and film.csv a film temperature."
    assert list(retired_words(f"{right} The Ledger of a\nfit.")) == ["Ledger", "a fit"]


def test_the_citation_has_the_version_of_the_package():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r'^version: "(.*)"$', citation, re.MULTILINE) == [__version__]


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
