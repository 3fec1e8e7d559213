"""Every exported name explains itself in help(): a docstring, its arguments with their units, and a real signature."""

import ast
import compileall
import functools
import inspect
import itertools
import pydoc
import re
import shutil
import typing

import pytest
from launch import ROOT, python

import fem_thermal as ft
from fem_thermal.case.base import Section
from fem_thermal.quantities.coefficient import Coefficient

EXPORTS = {name: getattr(ft, name) for name in ft.__all__ if name != "__version__"}
SECTIONS = [name for name, one in EXPORTS.items() if inspect.isclass(one) and issubclass(one, Section)]
OTHERS = [name for name in EXPORTS if name not in SECTIONS]
STATES_UNIT = re.compile(r"bare number is in|needs its unit|has no unit", re.IGNORECASE)


def own_bases(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("fem_thermal")]


def described_arguments(doc):
    """The text under each name in the Args block, or in the Attributes block of a record."""
    block = re.search(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", doc, re.MULTILINE)
    return dict(re.findall(r"^    \**(\w+): (.+(?:\n     .+)*)", block[1], re.MULTILINE)) if block else {}


def faults_of(name, thing):
    """What the docstring of a function, a method or a class that is no section leaves out."""
    doc = inspect.cleandoc(thing.__doc__ or "") if inspect.isclass(thing) else inspect.getdoc(thing)
    # A dataclass with no docstring gets its signature as one.
    if not doc or doc.startswith(f"{name}("):
        yield f"{name} has no docstring"
        return
    if inspect.isclass(thing) and not any("__init__" in vars(base) for base in own_bases(thing)):
        return
    signature, described = inspect.signature(thing), described_arguments(doc)
    if inspect.isclass(thing):
        described |= described_arguments(inspect.getdoc(thing.__init__) or "")
    elif signature.return_annotation not in (None, "None") and not re.search(r"(Returns|Yields)\b", doc):
        yield f"{name} does not say what it returns"
    for argument in signature.parameters.values():
        if argument.kind is argument.VAR_KEYWORD and argument.name not in described:
            yield f"{name} hides its arguments in **{argument.name}"
        elif argument.name not in ("self", "cls", *described):
            yield f"{name} does not describe its argument {argument.name}"


def holds_number(hint):
    return hint in (float, Coefficient) or any(map(holds_number, typing.get_args(hint)))


def test_the_stub_and_the_package_export_the_same_names():
    stub = ast.parse((ROOT / "fem_thermal" / "__init__.pyi").read_text(encoding="utf-8"))
    names = [alias.asname for node in stub.body for alias in node.names]
    assert sorted(names) == sorted(set(ft.__all__)) == dir(ft)


@pytest.mark.parametrize("name", OTHERS)
def test_function_or_class_describes_its_arguments(name):
    assert list(faults_of(name, EXPORTS[name])) == []


@pytest.mark.parametrize("name", [name for name, one in EXPORTS.items() if inspect.isclass(one)])
def test_methods_and_properties_are_described(name):
    cls, faults = EXPORTS[name], []
    for key in {key for base in own_bases(cls) for key in vars(base) if not key.startswith(("_", "model_"))}:
        member = inspect.getattr_static(cls, key)
        if isinstance(member, property | functools.cached_property):
            faults += [] if inspect.getdoc(member) else [f"{key} has no docstring"]
        elif inspect.isroutine(member):
            faults += faults_of(key, getattr(cls, key))
    assert faults == []


@pytest.mark.parametrize("name", SECTIONS)
def test_section_describes_each_key_and_its_unit(name):
    section = EXPORTS[name]
    assert section.__doc__.partition("Args:")[0].strip()
    described = described_arguments(section.__doc__)
    assert list(described) == list(section.model_fields)
    for key, field in section.model_fields.items():
        text = " ".join(described[key].split())
        assert re.fullmatch(r"[A-Z]\S*( \S+){2,}\.", field.description), key
        assert text.startswith(field.description), key
        assert STATES_UNIT.search(text) or not holds_number(field.annotation), key


@pytest.mark.parametrize("name", SECTIONS)
def test_description_is_the_docstring_under_the_field(name):
    """The package finds them with a pattern, for speed. Python's own parser must agree."""
    found = {}
    for base in reversed(own_bases(EXPORTS[name])):
        body = ast.parse(inspect.getsource(base)).body[0].body
        for field, after in itertools.pairwise(body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                found[field.target.id] = " ".join(after.value.value.split())
    assert {key: field.description for key, field in EXPORTS[name].model_fields.items()} == found


@pytest.mark.parametrize("name", SECTIONS)
def test_section_has_a_real_signature(name):
    section = EXPORTS[name]
    section.model_rebuild()
    signature = inspect.signature(section)
    assert list(signature.parameters) == list(section.model_fields)
    for key, argument in signature.parameters.items():
        assert argument.kind is argument.KEYWORD_ONLY
        assert (argument.default is argument.empty) == section.model_fields[key].is_required()
    assert not re.search(r"Annotated|Validator|Coefficient|fem_thermal|<", str(signature))
    assert "__init__(self, /, **" not in pydoc.plain(pydoc.render_doc(section))
    # An editor makes the signature from the fields only if the class has no constructor in its source.
    assert "def __init__" not in inspect.getsource(section)


def test_help_is_complete_before_the_first_instance():
    job = python("-c", "import fem_thermal as ft; help(ft.Source); help(ft.Stage)")
    text = " ".join(job.stdout.replace(" | ", " ").split())
    assert "Source(*, name: str None = None, during: str list[str] None = None, in_: str list[str]," in text
    assert "density: The power per volume. A bare number is in W/m^3. It may depend on T, t, x, y, z." in text
    assert "Stage(*, name: str, duration: float str, until: Until None = None)" in text


def test_a_case_loads_without_the_source(tmp_path):
    package = tmp_path / "fem_thermal"
    shutil.copytree(ROOT / "fem_thermal", package, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(package / "case", legacy=True, quiet=1)
    for path in (package / "case").glob("*.py"):
        path.unlink()
    code = (
        "import fem_thermal as ft; ft.load('rail'); print(repr(ft.Body.model_fields['material'].description))"
    )
    job = python("-c", code, cwd=tmp_path)
    assert job.stdout == "''\n", job.stderr
