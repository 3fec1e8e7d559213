def table(heading: str, rows: list[list[str]]) -> None:
    """Print a Markdown table whose column names are parted by bars in `heading`."""
    rule = "|" + "---|" * (heading.count("|") + 1)
    print(f"| {heading} |", rule, *(f"| {' | '.join(row)} |" for row in rows), "", sep="\n", flush=True)
