"""A line of the table that the benchmarks print."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    what: str
    value: str
    detail: str

    def __str__(self) -> str:
        return f"| {self.what} | {self.value} | {self.detail} |"
