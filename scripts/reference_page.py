"""Writes docs/reference.md and docs/case.schema.json from the models of the case file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fem_thermal.case.schema import json_schema

DOCS = Path(__file__).parents[1] / "docs"
_HEAD = """# Reference of the case file

This page lists every key. `python scripts/reference_page.py` generates it from the docstrings of the fields.
[Case file](case-file.md) explains units and coefficients.

The column "Value" gives the unit of a bare number. A value "of" some variables may be a table or a formula of them.
Where that column is empty, the value is text, or the column "Meaning" describes it. Keys in bold are required.
In Python each heading is a class of that name, and `help()` shows the same descriptions.

For checks and completion in an editor, save `fem-thermal schema` as [case.schema.json](case.schema.json), and
begin the case with the line `#:schema case.schema.json`.
"""


def pages() -> dict[str, str]:
    schema = json_schema()
    lines = [_HEAD]
    for section in (schema, *schema["definitions"].values()):
        lines += [f"## {section['title']}", "", *[section["description"], ""] * bool(section["description"])]
        lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
        for key, entry in section["properties"].items():
            name = f"**`{key}`**" if key in section["required"] else f"`{key}`"
            default = f"`{json.dumps(entry['default'])}`" if "default" in entry else ""
            value = "; ".join(dict.fromkeys(_forms(entry)))
            lines.append(f"| {name} | {value} | {default} | {entry['description'].replace('*', r'\*')} |")
        lines.append("")
    return {
        "reference.md": "\n".join(lines),
        "case.schema.json": json.dumps(schema, ensure_ascii=False) + "\n",
    }


def _forms(entry: Any) -> Iterator[str]:
    if "$ref" in entry:
        name = entry["$ref"].rpartition("/")[2]
        yield f"[{name}](#{name.lower()})"
    elif "x-unit" in entry:
        yield (entry["x-unit"] or "number") + (f", of {', '.join(entry['x-of'])}" if "x-of" in entry else "")
    elif "enum" in entry:
        yield ", ".join(f"`{choice}`" for choice in entry["enum"])
    elif entry.get("type") in ("boolean", "integer", "number"):
        yield entry["type"]
    for part in (
        *entry.get("anyOf", []),
        *entry.get("allOf", []),
        entry.get("items"),
        entry.get("additionalProperties"),
    ):
        yield from _forms(part) if part else ()


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8")
