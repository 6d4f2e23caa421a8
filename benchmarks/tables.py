"""Printing Markdown tables."""

from collections.abc import Sequence

Line = Sequence[str]


def ms(seconds: float) -> str:
    return f"{seconds * 1000:.2f}"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def print_table(header: Line, lines: list[Line]) -> None:
    if lines:
        table = [header, ["---"] * len(header), *lines]
        print("", *(f"| {' | '.join(line)} |" for line in table), sep="\n", flush=True)
