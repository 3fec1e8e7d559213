"""Times fem_thermal beside its peers, and prints the tables of docs/performance.md. All parts take half an hour."""

import argparse
import tempfile
from pathlib import Path

import fem_thermal  # noqa: F401  # isort: skip  (first, as it sets the thread count before NumPy loads)
from benchmarks import peers, scaling

PARTS = {
    "equal-steps": peers.equal_steps,
    "equal-accuracy": peers.equal_accuracy,
    "calculix": peers.against_calculix,
    "sizes": scaling.sizes,
    "ranks": scaling.ranks,
    "overheads": scaling.overheads,
    "bandwidth": scaling.bandwidth,
    "built-in": scaling.built_in,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", choices=list(PARTS), metavar="PART", help=f"{', '.join(PARTS)}; default: all"
    )
    differing = []
    with tempfile.TemporaryDirectory() as folder:
        for name in parser.parse_args().parts or PARTS:
            print(f"{name}\n", flush=True)
            differing += [] if PARTS[name](Path(folder)) else [name]
    print(f"The answers differ in: {', '.join(differing)}" if differing else "The answers agree.")
    return bool(differing)


if __name__ == "__main__":
    raise SystemExit(main())
