"""Martin's mean Nusselt numbers under impinging jets, as closed forms of the dimensionless groups."""


def slot_jet_nusselt(reynolds: float, prandtl: float, distance: float, reach: float) -> float:
    """Nu and Re are on twice the slot's width. The `distance` and the half length `reach` are in widths."""
    exponent = 0.695 - 1 / (reach / 2 + (distance / 2) ** 1.33 + 3.06)
    return prandtl**0.42 * 3.06 / (reach + distance + 2.78) * reynolds**exponent
