"""Writes docs/verification.md from the file that `fem-thermal verify --json FILE` wrote."""

import json
import sys
from pathlib import Path

_HEAD = """# Verification

Each check solves a problem through the public interface and compares it with a closed form, a published
figure or an independent method. Rows marked "shown" are set beside a figure that they cannot be held to.
The tests run all but the long ones. This page is generated, on {ranks} rank(s):

```
fem-thermal verify --long --json figures.json && python scripts/verification_page.py figures.json
```
"""


def main() -> None:
    report = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    lines = [_HEAD.format(ranks=report["ranks"])]
    for check in report["checks"]:
        lines += [f"## {check['name']}", "", check["description"], ""]
        lines += ["| Quantity | Computed | Expected | |", "|---|--:|--:|---|"]
        for one in check["comparisons"]:
            value = f"{one['value']:.6g}" if one["expected"] else f"{one['value']:.2g}"
            lines.append(f"| {one['quantity']} | {value} | {one['expectation']} | {one['verdict']} |")
        lines.append("")
    (Path(__file__).parents[1] / "docs" / "verification.md").write_text("\n".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
