"""Results as Markdown tables, printed row by row as they come."""


def print_header(*names: str) -> None:
    print_row(*names)
    print("|---" * len(names) + "|")


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(figure, cells))} |", flush=True)


def pair(*values: object) -> str:
    return " / ".join(map(figure, values))


def figure(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
