"""Results as Markdown, and their places in the documents."""
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .system import BenchError

END = "<!-- ...to here. -->"
HEADLINES = "<!-- bench/run --write-docs rewrites all from here... -->"


@dataclass
class Section:
    """What one part found."""
    blocks: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    headlines: list[list[str]] = field(default_factory=list)  # rows for the README
    page: str = "benchmarks.md"
    files: dict[Path, str] = field(default_factory=dict)  # that the blocks link to

    def render(self) -> str:
        return "\n\n".join(self.blocks + [f"- Wrong: {fault}" for fault in self.faults])


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [header, rule, *rows])


def targets(rows: Iterable[tuple[str, str, bool]]) -> str:
    return table(["target", "measured", "holds"], ([name, seen, holds(truth)] for name, seen, truth in rows))


def holds(truth: bool) -> str:
    return "yes" if truth else "**no**"


def figure(value: float | None) -> str:
    """About three digits."""
    if value is None:
        return "-"
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def ratio(theirs: float | None, ours: float) -> str:
    return figure(None if theirs is None else theirs / ours)


def comparison(name: str, ours: float, theirs: float | None) -> list[str]:
    """Of a figure that is better when it is low."""
    return [name, figure(ours), figure(theirs), ratio(theirs, ours)]


def cut(page: Path, begin: str) -> tuple[str, str, str]:
    """The text up to the end of that mark, between the marks, and from the closing one."""
    before, _, rest = page.read_text().partition(begin)
    inside, end, after = rest.partition(END)
    if not end:
        raise BenchError(f"{page} lacks the mark {begin}, or its end")
    return before + begin, inside, end + after


def rewrite_part(page: Path, part: str, text: str) -> None:
    before, _, after = cut(page, f"<!-- bench/run --parts {part} --write-docs rewrites all from here... -->")
    page.write_text(f"{before}\n\n{text}\n\n{after}")


def save(docs: Path, part: str, section: Section) -> None:
    rewrite_part(docs / section.page, part, section.render())
    for path, text in section.files.items():
        (docs / path).parent.mkdir(exist_ok=True)
        (docs / path).write_text(text)


def rewrite_headlines(page: Path, setting: str, rows: Sequence[Sequence[str]]) -> None:
    """The rows of other parts stay, unless they come from another setting."""
    before, inside, after = cut(page, HEADLINES)
    header = [setting, "PHD-Store", "Virtuoso", "times better"]
    old = [line[2:-2].split(" | ") for line in inside.strip().splitlines()]
    merged = {row[0]: row for row in [*(old[2:] if old[:1] == [header] else []), *rows]}
    page.write_text(f"{before}\n\n{table(header, merged.values())}\n\n{after}")
