"""`check` and the report say what acts on each surface."""

import pytest

import fem_thermal as ft
from fem_thermal.cli import main
from fem_thermal.verification.bench import block, one_body

AIR = {"convection": {"h": 15, "ambient": "20 degC"}}


def plate(cooled):
    return ft.Case(
        mesh=block([0.1, 0.01], 2),
        **one_body("20 degC", conductivity=40, density=8000, specific_heat=500),
        boundary=[
            {"name": "arc", "on": "ymax", "flux": 1e3, "during": "weld"},
            {"on": "xmin", "insulated": True},
            {"name": "air", "on": cooled, **AIR},
        ],
        time={"stage": [{"name": "weld", "duration": 1}, {"name": "cool", "duration": 1}], "step": 1},
    )


def checked(case, tmp_path, capsys):
    (tmp_path / "case.toml").write_text(ft.to_toml(case))
    assert main(["check", str(tmp_path / "case.toml")]) == 0
    return capsys.readouterr().out


def test_check_notes_a_heated_face_that_the_star_leaves_out(tmp_path, capsys):
    text = checked(plate("*"), tmp_path, capsys)
    assert "on ymax, during weld: flux (arc)\n  note: it has a flux, but no convection or radiation" in text
    assert "on ymax, during cool: convection (air)\n" in text
    assert "on xmin: insulated (boundary[1])\n" in text
    assert "warning" not in text


def test_a_face_that_is_cooled_too_has_no_note(tmp_path, capsys):
    text = checked(plate("ymax"), tmp_path, capsys)
    assert "on ymax, during weld: flux (arc); convection (air)\n" in text
    assert "on xmax: nothing, so it is insulated\n" in text
    assert "note:" not in text


@pytest.mark.draws
def test_the_report_has_the_note(tmp_path):
    case = plate("*").with_values({"mesh": block([0.01], 2), "boundary[0].on": "xmax"})
    ft.solve(case, out=tmp_path)
    assert "Note: it has a flux, but no convection" in (tmp_path / "report.html").read_text(encoding="utf-8")
