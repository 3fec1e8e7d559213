"""What a study's run is made from, and whether a stored run was made from the same."""

import hashlib
from typing import Any

from fem_thermal.cache import code_digest
from fem_thermal.case.base import to_data
from fem_thermal.case.corrections import is_unaffected
from fem_thermal.case.fingerprint import fingerprint, functions_in
from fem_thermal.case.model import Case
from fem_thermal.case.toml_file import named_functions
from fem_thermal.files.layout import CHECKPOINT
from fem_thermal.mesh.partition.cache import layout_of
from fem_thermal.mesh.readers.included_files import file_digest, sources_of


class Provenance:
    """For one rank."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._functions: dict[int, tuple[Any, str | None]] = {}
        # Before the first call, as a function may keep notes of its calls.
        self.of(case)

    def of(self, case: Case) -> dict[str, str | None]:
        """Digests of the code, of the case with its tables and functions, and of its files. None is unsure."""
        cases = list(filter(None, (case, case.baseline_case())))
        data = [to_data(one) | {"title": None, "assumed": None} for one in cases]
        functions = [self._fingerprint(one) for one in functions_in(data)]
        meshes = [sources_of(one.mesh) for one in cases]
        files = [one.digest for one in meshes]
        files += [file_digest(one.start_from / CHECKPOINT) for one in cases if one.start_from]
        return {
            "code": code_digest(),
            "case": _digest([named_functions(data), functions]) if all(functions) else None,
            "files": _digest(files) if all(one.is_complete for one in meshes) else None,
        }

    def verdict(self, case: Case, values: dict[str, Any], stored: dict[str, Any]) -> bool | None:
        """Whether the stored run holds for the case. None if that depends on the mesh as it is built."""
        then = stored.get("made_from")
        if then is None:
            return self._is_covered_by_key(case, values) and is_unaffected(case, stored["summary"])
        now = self.of(case)
        if now["case"] is None or any(now[key] != then[key] for key in ("code", "case")):
            return False
        return True if now["files"] is not None and now["files"] == then["files"] else None

    def _is_covered_by_key(self, case: Case, values: dict[str, Any]) -> bool:
        """The first release knew a run only by the study's own mesh and start, and by the text of its values."""
        for one in filter(None, (case, case.baseline_case())):
            has_own_file = one.mesh.file and layout_of(one) != layout_of(self._case)
            if has_own_file or one.start_from != self._case.start_from or any(functions_in(to_data(one))):
                return False
        return "file'" not in repr([values, case.baseline and case.baseline.set])

    def _fingerprint(self, function: Any) -> str | None:
        if id(function) not in self._functions:
            self._functions[id(function)] = function, fingerprint([function])
        return self._functions[id(function)][1]


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
