"""Opens every built-in case in real ParaView, after a start on 3 ranks and a resume on 2.

It needs `pvpython` and `xvfb-run`, and takes about 5 minutes. Each case's view is left as FOLDER/NAME.png.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pyvista

from fem_thermal.case.builtin import builtin_cases

_LIST_CONTENT = """
content = []
for time in reader.TimestepValues if hasattr(reader.TimestepValues, "__len__") else [reader.TimestepValues]:
    reader.UpdatePipeline(time)
    names = sorted([*reader.PointData.keys(), *reader.CellData.keys()])
    hottest = reader.PointData["temperature"].GetRange()[1]
    content.append([time, reader.GetDataInformation().GetNumberOfCells(), names, round(hottest, 2)])
print(json.dumps(content))
"""


def solve_in_two_jobs(name: str, out: Path) -> None:
    """A steady case does not stop, and is all from the first."""
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    for ranks, flags in ((3, ["--overwrite", "--max-wall-time", "8"]), (2, ["--resume"])):
        command = [
            mpirun,
            "-n",
            str(ranks),
            sys.executable,
            "-m",
            "fem_thermal",
            "run",
            name,
            "--out",
            str(out),
        ]
        job = subprocess.run([*command, *flags], stdin=subprocess.DEVNULL, capture_output=True, timeout=900)
        if job.returncode != 75:
            break
    if job.returncode:
        raise SystemExit(job.stderr.decode())


def seen_by_paraview(out: Path) -> list:
    script = out / "list_content.py"
    script.write_bytes((out / "open_in_paraview.py").read_bytes() + _LIST_CONTENT.encode())
    # Otherwise the server restarts, and may refuse ParaView, when that first lets go of it.
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-noreset -screen 0 1280x1024x24",
        "pvpython",
        str(script),
        str(out.with_suffix(".png")),
    ]
    return json.loads(
        subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.splitlines()[-1]
    )


def seen_by_pyvista(out: Path) -> list:
    reader, content = pyvista.get_reader(out / "fields.pvd"), []
    for time in reader.time_values:
        reader.set_active_time_value(time)
        grid = reader.read()[0]
        content.append(
            [time, grid.n_cells, sorted(grid.array_names), round(float(grid["temperature"].max()), 2)]
        )
    return content


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help="default: all")
    arguments = parser.parse_args()
    folder, failures = arguments.folder, 0
    for name in arguments.cases or builtin_cases():
        solve_in_two_jobs(name, folder / name)
        found = seen_by_paraview(folder / name)
        is_whole = found == seen_by_pyvista(folder / name) and all(row[1:3] == found[0][1:3] for row in found)
        failures += not is_whole
        print(
            f"{name}: {len(found)} times, {len(found[0][2])} fields: {'whole' if is_whole else found}",
            flush=True,
        )
    return bool(failures)


if __name__ == "__main__":
    raise SystemExit(main())
