"""Pictures of the fields, by pyvista. Their colour bars are drawn by the page, so that they stay sharp."""

import functools
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from matplotlib import colormaps, colors, image, ticker

from fem_thermal.report.snapshots import Shot, Snapshots
from fem_thermal.report.wording import name_text, number_text, scale_for

_WIDTH, _HEIGHT = 880, 760
_UNITS = {
    **dict.fromkeys(["temperature", "peak_temperature", "transformation_temperature"], "degC"),
    **dict.fromkeys(["stress", "von_mises", "nodal_von_mises", "pressure"], "Pa"),
    **dict.fromkeys(["displacement", "lamellar_spacing"], "m"),
    **dict.fromkeys(["body", "yield_ratio", "nodal_yield_ratio", "eddy_viscosity_ratio"], ""),
    "temperature_jump": "K", "cooling_rate": "K/s", "time_above": "s", "heat_flux": "W/m²", "joule_heat": "W/m³",
    "velocity": "m/s", "hardness": "HV",
}  # fmt: skip
"""Every other field is a fraction."""
_NAMES = {
    "velocity": "Speed",
    "von_mises": "Von Mises stress",
    "nodal_von_mises": "Von Mises stress",
    "nodal_yield_ratio": "Yield ratio",
    "heat_flux": "Size of the heat flux",
}


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    label: str
    colours: list[str]
    ticks: list[tuple[float, str]]
    """Each one's place along the bar in per cent, and its text."""


@functools.cache
def plotter() -> Any:
    """One for all pictures, as opening it takes longer than they do."""
    own = pyvista.Plotter(off_screen=True, window_size=[_WIDTH, _HEIGHT])
    own.disable_anti_aliasing()
    own.enable_parallel_projection()
    own.add_mesh(pyvista.Plane(), scalars=np.arange(121), show_scalar_bar=False, lighting=False)
    own.screenshot()
    return own


def pictures(folder: Path, summary: dict[str, Any]) -> tuple[list[Picture], list[str]]:
    """With what could not be shown."""
    snapshots, drawn, faults = Snapshots(folder), [], []
    for shot in snapshots.shots(summary["view"]):
        grid = snapshots.at(shot.time)
        if shot.field in grid.array_names:
            drawn.append(_draw(grid, shot, summary))
        else:
            faults.append(f"There is no field '{shot.field}' to draw, only {', '.join(grid.array_names)}.")
    return drawn, faults


def _draw(grid: Any, shot: Shot, summary: dict[str, Any]) -> Picture:
    view, scene = summary["view"], plotter()
    surface, edges = _surface(grid, shot, view)
    values = surface[shot.field]
    values = values if values.ndim == 1 else np.linalg.norm(values, axis=1)
    places = surface.points if shot.field in surface.point_data else surface.cell_centers().points
    low, high = np.reshape(surface.bounds, (3, 2)).T
    if shot.zoom:
        low[: len(shot.zoom[0])], high[: len(shot.zoom[0])] = np.sort(shot.zoom, axis=0)
    seen = values[np.all((places >= low - 1e-9) & (places <= high + 1e-9), axis=1)] if shot.zoom else values
    least, most = (float(bound(seen if seen.size else values)) for bound in (np.min, np.max))
    most = max(most, least + 1e-6 * (abs(least) or 1))
    unit = _UNITS.get(shot.field, "%")
    # The darkest end is left off, so that outlines show.
    colour_map = colormaps["inferno" if unit == "degC" else "viridis"]
    palette = colors.ListedColormap(colour_map(np.linspace(0.12, 0.97, 256)))
    is_flat = view["dimension"] == 2 or shot.is_section
    scene.clear_actors()
    shading = {"lighting": False} if is_flat else {"ambient": 0.55, "diffuse": 0.5}
    colouring = {"scalars": values, "cmap": palette, "clim": (least, most), "show_scalar_bar": False}
    scene.add_mesh(surface, render=False, **colouring, **shading)
    if edges.n_cells:
        scene.add_mesh(edges, color="black", line_width=1, lighting=False, render=False)
    width, height = _aim(scene, low, high, view["section"][0] if shot.is_section else 2 if is_flat else None)
    scene.render()
    frame, png = scene.screenshot(), io.BytesIO()
    top, left = (_HEIGHT - height) // 2, (_WIDTH - width) // 2
    cropped = frame[top : top + height, left : left + width]
    image.imsave(png, cropped, format="png", pil_kwargs={"compress_level": 3})

    scale, unit = scale_for(max(-least, most), unit)
    ticks = ticker.MaxNLocator(5).tick_values(least / scale, most / scale)
    marks = [mark for mark in ticks if least <= mark * scale <= most]
    name = _NAMES.get(shot.field, name_text(shot.field))
    if shot.field == "time_above":
        name += f" {view['time_above']:.4g} °C"
    span = f"From {number_text(least / scale, 4)} to {number_text(most / scale, 4)} {unit}".rstrip()
    return Picture(
        png.getvalue(),
        f"{_caption(shot, name, summary, high - low)} {span}.",
        f"{name}, {unit}".removesuffix(", "),
        [colors.to_hex(colour) for colour in palette(np.linspace(0, 1, 12))],
        [(100 * (mark * scale - least) / (most - least), number_text(mark, 7)) for mark in marks],
    )


def _surface(grid: Any, shot: Shot, view: dict[str, Any]) -> tuple[Any, Any]:
    """Mirrored where the model is a half, and its outlines."""
    if shot.is_section:
        axis, place = view["section"]
        surface = grid.slice(normal=np.eye(3)[axis], origin=place * np.eye(3)[axis])
    else:
        surface = grid.extract_surface(algorithm="dataset_surface")
    for axis, place in [*view["mirrors"], *[(0, 0.0)] * _shows_both_sides(view)]:
        surface = surface.append_polydata(surface.reflect(np.eye(3)[axis], point=place * np.eye(3)[axis]))
    return surface, _outlines(surface) if view["dimension"] == 2 or shot.is_section else pyvista.PolyData()


def _outlines(surface: Any) -> Any:
    """The edges that only one triangle of a body has. VTK's own merging of points can take minutes on a section."""
    flat = surface.triangulate(pass_verts=False, pass_lines=False)
    if not flat.n_cells:
        return pyvista.PolyData()
    # Merging the points closes the seams between the ranks' pieces.
    places = np.round(flat.points / (1e-6 * flat.length)).astype(np.int64)
    _, first, merged = np.unique(places, axis=0, return_index=True, return_inverse=True)
    corners = merged[flat.regular_faces]
    is_whole = (corners != np.roll(corners, 1, axis=1)).all(axis=1)
    edges = np.sort(corners[is_whole][:, [[0, 1], [1, 2], [2, 0]]], axis=2).reshape(-1, 2)
    bodies, count = np.repeat(flat["body"][is_whole], 3), np.int64(len(first))
    keys = (bodies * count + edges[:, 0]) * count + edges[:, 1]
    _, which, counts = np.unique(keys, return_index=True, return_counts=True)
    lines = np.insert(edges[which[counts == 1]], 0, 2, axis=1)
    return pyvista.PolyData(flat.points[first], lines=lines)


def _shows_both_sides(view: dict[str, Any]) -> bool:
    """Of the axis: not for a wide ring, which would then be too small to read."""
    low, high = view["bounds"]
    return view["axisymmetric"] and (low[0] < 1e-9 or high[0] < 0.75 * (high[1] - low[1]))


def _aim(scene: Any, low: np.ndarray, high: np.ndarray, normal: int | None) -> tuple[int, int]:
    """Looks along an axis, or from a corner. Gives the pixels that the box takes."""
    toward = np.array([-1.0, -1.3, 0.9]) if normal is None else np.eye(3)[normal] * (-1 if normal == 1 else 1)
    up = np.eye(3)[1 if normal == 2 else 2]
    right = np.cross(up, toward) / np.linalg.norm(np.cross(up, toward))
    up = np.cross(toward, right) / np.linalg.norm(toward)
    across, tall = 1.03 * np.abs([right, up]) @ (high - low)
    pixel, centre = max(across / _WIDTH, tall / _HEIGHT), (low + high) / 2
    scene.camera_position = [centre + 3 * np.linalg.norm(high - low) * toward, centre, up]
    scene.camera.parallel_scale = pixel * _HEIGHT / 2
    scene.reset_camera_clipping_range()
    return max(2, min(_WIDTH, round(across / pixel))), max(2, min(_HEIGHT, round(tall / pixel)))


def _caption(shot: Shot, name: str, summary: dict[str, Any], extent: np.ndarray) -> str:
    view = summary["view"]
    when = f" at {number_text(shot.time, 4)} s" * bool(summary["stages"])
    size = " × ".join(number_text(1e3 * length) for length in extent if length > 1e-6 * extent.max())
    notes = [f"{'A detail of ' * bool(shot.zoom)}{size} mm"]
    if shot.is_section:
        notes.append(f"cut at {'xyz'[view['section'][0]]} = {1e3 * round(view['section'][1], 5):g} mm")
    if view["mirrors"]:
        notes.append("mirrored")
    if view["axisymmetric"]:
        notes.append("a section through the axis" if _shows_both_sides(view) else "the axis is to the left")
    return f"{shot.title or name}{when}. {', '.join(notes)}."
