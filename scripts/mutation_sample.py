"""Changes one number at a time in a temporary copy of the source, runs tests, and lists the changes they miss.

    python scripts/mutation_sample.py fem_thermal/correlations/steel.py -- tests/physics/phase_change

All that follows `--` goes to pytest. A number is raised by a tenth, and a whole number by at least one.
"""

import argparse
import ast
import compileall
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_COPIED = (
    "fem_thermal",
    "geometries",
    "tests",
    "scripts",
    "examples",
    "docs",
    ".ci",
    "README.md",
    "CONTRIBUTING.md",
    "CITATION.cff",
    "constraints.txt",
    "pyproject.toml",
)
_NUMBER = re.compile(rb"(?<![\w.])\d+\.?\d*(?:e-?\d+)?")


@dataclass(frozen=True)
class Mutant:
    path: Path
    line: int
    start: int
    """In bytes from the start of the line."""
    old: str
    new: str

    def applied_to(self, source: bytes) -> bytes:
        lines = source.split(b"\n")
        own = lines[self.line - 1]
        lines[self.line - 1] = own[: self.start] + self.new.encode() + own[self.start + len(self.old) :]
        return b"\n".join(lines)


def raised(number: float) -> str:
    if isinstance(number, int):
        return str(number + max(1, number // 10))
    return repr(float(f"{1.1 * number or 0.1:.12g}"))


def _constants(node: ast.AST) -> Iterator[ast.Constant]:
    """Indices and axes are left out: a wrong one only crashes, which would flatter the tests."""
    if isinstance(node, ast.Constant):
        yield node
    elif isinstance(node, ast.Subscript):
        yield from _constants(node.value)
    elif not (isinstance(node, ast.keyword) and node.arg == "axis"):
        for child in ast.iter_child_nodes(node):
            yield from _constants(child)


def mutants(path: Path, source: bytes) -> Iterator[Mutant]:
    """Of each numeric literal, and of each number in a quantity or formula such as "210 GPa"."""
    lines = source.split(b"\n")
    for node in _constants(ast.parse(source)):
        text = lines[node.lineno - 1][node.col_offset : node.end_col_offset]
        if type(node.value) in (int, float):
            yield Mutant(path, node.lineno, node.col_offset, text.decode(), raised(ast.literal_eval(node)))
        elif isinstance(node.value, str) and re.match(rb'"\d', text):
            for found in _NUMBER.finditer(text):
                old = found[0].decode()
                new = raised(int(old) if old.isdigit() else float(old))
                yield Mutant(path, node.lineno, node.col_offset + found.start(), old, new)


def passes(copy: Path, tests: list[str], seconds: float | None) -> bool:
    """A run that does not end in time has failed."""
    command = [sys.executable, "-m", "pytest", "-x", "-q", "--tb=no", "-p", "no:cacheprovider", *tests]
    environment = os.environ | {"PYTHONPATH": str(copy)}
    try:
        job = subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        return False
    return job.returncode == 0


def survivors(sample: list[Mutant], tests: list[str], root: Path = ROOT) -> Iterator[Mutant]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for source in (root / name for name in _COPIED):
            if source.is_dir():
                shutil.copytree(source, copy / source.name, ignore=shutil.ignore_patterns("__pycache__"))
            elif source.exists():
                shutil.copy(source, copy)
        compileall.compile_dir(copy / "fem_thermal", quiet=1)
        started = time.monotonic()
        if not passes(copy, tests, None):
            sys.exit("the tests do not pass on the unchanged source")
        allowed = 30 + 5 * (time.monotonic() - started)
        for mutant in sample:
            path = copy / mutant.path
            original = path.read_bytes()
            _replace(path, mutant.applied_to(original))
            if passes(copy, tests, allowed):
                yield mutant
            _replace(path, original)


def _replace(path: Path, source: bytes) -> None:
    path.write_bytes(source)
    # Python trusts compiled code whose source has the same size and second.
    for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
        compiled.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, help="the source files to change")
    parser.add_argument("--count", type=int, default=20, help="how many numbers to draw (default 20)")
    parser.add_argument("--seed", type=int, default=0, help="of the draw (default 0)")
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    arguments, tests = parser.parse_args(words[:split]), words[split + 1 :]
    if not tests:
        parser.error("name the tests after --")
    for path in arguments.files:
        if not path.is_file() or not path.resolve().is_relative_to(ROOT / "fem_thermal"):
            parser.error(f"{path} is not a file of the package")
    paths = [path.resolve().relative_to(ROOT) for path in arguments.files]
    every = [mutant for path in paths for mutant in mutants(path, (ROOT / path).read_bytes())]
    sample = random.Random(arguments.seed).sample(every, min(max(arguments.count, 0), len(every)))
    missed = 0
    for mutant in survivors(sample, tests):
        missed += 1
        line = (ROOT / mutant.path).read_text(encoding="utf-8").split("\n")[mutant.line - 1].strip()
        print(f"{mutant.path}:{mutant.line}: {mutant.old} -> {mutant.new} survives in: {line}", flush=True)
    print(f"caught {len(sample) - missed} of {len(sample)}, drawn from {len(every)} numbers")


if __name__ == "__main__":
    main()
