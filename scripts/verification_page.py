"""Writes docs/verification.md from the file that `fem-thermal verify --json FILE` wrote."""

import json
import sys
from pathlib import Path
from typing import Any

_HEAD = """# Verification

Each check solves a problem through the public interface and compares it with a closed form, a published
value or an independent method. Every reference that is not published is computed by the check itself,
in `fem_thermal/verification/references` or in a few lines beside it.

| Mark | Meaning |
|---|---|
| pass | The result is within the tolerance. |
| **miss** | The result disagrees with its source. The row says by how much, and why. It fails if the miss grows. |
| **fitted** | This is a calibration: an input was fitted to this value, so the agreement proves nothing. |
| shown | The row is not judged. It changes an input, or compares two sources, to explain another row. |

The tests run all but the long checks. This page is generated, on {ranks} rank(s):

```
fem-thermal verify --long --json values.json && python scripts/verification_page.py values.json
```

## Can the tests fail?

`scripts/mutation_sample.py` changes one number at a time in a temporary copy of the source, runs the tests that
you name, and lists the changes that they miss. A change to a solver's tolerance or first guess should be missed.
A change to a physical constant should not.

```
python scripts/mutation_sample.py fem_thermal/correlations/steel.py -- tests/physics/phase_change
```
"""
_IN_BOLD = ("miss", "fitted", "FAIL")


def _overview(checks: list[dict[str, Any]]) -> list[str]:
    lines = ["## Misses and calibrations", "", "The [limits](limits.md) explain the misses.", ""]
    lines += ["| Check | Rows that pass | Misses | Calibrations | Failures |", "|---|--:|--:|--:|--:|"]
    for check in checks:
        verdicts = [one["verdict"] for one in check["comparisons"]] + ["FAIL"] * ("error" in check)
        if set(verdicts) & set(_IN_BOLD):
            counts = " | ".join(str(verdicts.count(verdict)) for verdict in ("pass", *_IN_BOLD))
            lines.append(f"| [{check['name']}](#{check['name']}) | {counts} |")
    return [*lines, ""]


def page(report: dict[str, Any]) -> str:
    lines = [_HEAD.format(ranks=report["ranks"]), *_overview(report["checks"])]
    for check in report["checks"]:
        lines += [f"## {check['name']}", "", check["description"], ""]
        if "error" in check:
            lines += [f"**FAIL**: {check['error']}", ""]
            continue
        lines += ["| Quantity | Computed | Expected | |", "|---|--:|--:|---|"]
        for one in check["comparisons"]:
            value = f"{one['value']:.6g}" if one["expected"] else f"{one['value']:.2g}"
            verdict = f"**{one['verdict']}**" if one["verdict"] in _IN_BOLD else one["verdict"]
            lines.append(f"| {one['quantity']} | {value} | {one['expectation']} | {verdict} |")
        lines.append("")
    return "\n".join(lines)


def main() -> None:
    report = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    (Path(__file__).parents[1] / "docs" / "verification.md").write_text(page(report), encoding="utf-8")


if __name__ == "__main__":
    main()
