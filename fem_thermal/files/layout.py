"""The names of the files in a results folder."""

import re

CASE_HEADER = "# The case as fem-thermal ran it, overrides applied.\n"
FOUND_HEADER = "# The case with the values that fem-thermal found.\n"
CASE, CASE_AS_RUN = "case.toml", "case-as-run.toml"
"""The second is written where the first is the command's own input, and so must stay as it is."""
CHECKPOINT, SUMMARY, LOG, REPORT = "checkpoint.npz", "summary.json", "run.log", "report.html"
RUNS = "runs"
SERIES = ("fields", "skin")
INDEXES = tuple(f"{name}.pvd" for name in SERIES)
GROWING = (LOG, "probes.csv", "histories.csv", "profiles.csv")
"""A run adds to these as it goes."""
FOUND_CASES = {"fit": "fitted", "design": "designed"}
STUDY_TABLES = {
    "sweep": ("sweep", "regression", "bands", "ranking"),
    "fit": ("fit", "residuals"),
    "design": ("design",),
    "converge": ("converge", "levels"),
}
STORED_RUN = re.compile(r"[0-9a-f]{20}\.json")
PIECE = re.compile(rf"(?:{'|'.join(SERIES)})_(\d+)(?:_\d+\.vtu|\.pvtu)")


def wall_file(number: int) -> str:
    """Of the case's first fluid, its second, and so on."""
    return f"film-{number}.csv" if number > 1 else "film.csv"


def run_files(tables: list[str], with_report: bool) -> list[str]:
    """Those that a run may write, or that its report would take for its own. `tables` are its physics'."""
    names = [CASE, CASE_AS_RUN, SUMMARY, CHECKPOINT, *GROWING, *INDEXES, "probes.png", "open_in_paraview.py"]
    return names + tables + [REPORT] * with_report


def study_files(study: str) -> list[str]:
    cases = [f"{FOUND_CASES[study]}.toml"] if study in FOUND_CASES else []
    tables = [f"{name}.csv" for name in STUDY_TABLES[study]]
    return [CASE, CASE_AS_RUN, SUMMARY, LOG, REPORT, f"{study}.png", *cases, *tables]
