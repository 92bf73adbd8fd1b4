"""Figures from several rounds, as a table or as JSON."""

import json
import statistics
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    key: str
    rounds: Sequence[float]
    at_least: float | None = None
    under: float | None = None

    @property
    def median(self) -> float:
        return statistics.median(self.rounds)

    @property
    def verdict(self) -> str:
        if self.at_least is not None:
            target, met = f"{self.at_least:g} or more", self.median >= self.at_least
        elif self.under is not None:
            target, met = f"under {self.under:g}", self.median < self.under
        else:
            return ""
        return f"{target}: {'met' if met else 'MISSED'}"


def ratios(ours: Sequence[float], theirs: Sequence[float]) -> list[float]:
    """Round by round, so that a change in the machine's speed cancels out."""
    return [our / their for our, their in zip(ours, theirs, strict=True)]


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_json(figures: Sequence[Figure], setup: Mapping[str, object]) -> None:
    print(json.dumps({
        **{each.key: each.median for each in figures},
        "spread": {each.key: {"min": min(each.rounds), "max": max(each.rounds),
                              "rounds": each.rounds} for each in figures},
        "targets": {each.key: each.verdict for each in figures if each.verdict},
        "setup": setup,
    }))


def print_table(figures: Sequence[Figure], setup: Mapping[str, object]) -> None:
    def number(value: float) -> str:
        return f"{value:,.0f}" if value >= 100 else f"{value:.2f}"

    width = max(len(each.key) for each in figures)
    print(f"{'':{width}} {'median':>11}  {'range':26} target")
    for each in figures:
        spread = f"{number(min(each.rounds))} to {number(max(each.rounds))}"
        row = f"{each.key:{width}} {number(each.median):>11}  {spread:26} {each.verdict}"
        print(row.rstrip())
    print()
    for key, value in setup.items():
        print(f"{key}: {value}")
