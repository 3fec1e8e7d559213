"""The cases that ship with the package. It imports nothing heavy, so that listing them is instant."""

import tomllib
from pathlib import Path

_FOLDER = Path(__file__).parent / "examples"


def builtin_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"), key=lambda path: path.stem)}


def title_of(path: Path) -> str:
    return tomllib.loads(path.read_text(encoding="utf-8"))["title"]
