"""Small SVG plots, by gnuplot. They have no background, and colours that show on light and on dark."""
import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .report import Section
from .system import failure_of

INK = "#7d8590"
COLOURS = ["#e5703a", "#b06ad9", "#2f8fe5", "#3aa657"]
PANEL_HEIGHT = 280
WIDTH = 840
STYLE = f"""
set border 3 lc rgb "{INK}"
set tics nomirror out scale 0.4 textcolor rgb "{INK}"
set grid ytics lt 1 lc rgb "#cc{INK[1:]}"
set key below horizontal reverse Left samplen 2 textcolor rgb "{INK}"
set style fill solid noborder
set style histogram clustered gap 1
"""

Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Panel:
    """Commands for gnuplot."""
    title: str
    settings: str
    series: Sequence[tuple[str, Sequence[str]]]  # how to draw it, and its lines of data

    def script(self) -> str:
        data = "".join("\n".join([*lines, "e\n"]) for _, lines in self.series)
        plots = ", ".join(f'"-" {how}' for how, _ in self.series)
        return (f'reset\n{STYLE}set title "{self.title}" textcolor rgb "{INK}"\n{self.settings}\n'
                f"plot {plots}\n{data}")


def lines(title: str, x_label: str, series: Mapping[str, Points], marked: bool = False,
          colours: Sequence[str] = COLOURS) -> Panel:
    style = "linespoints pt 7 ps 0.5" if marked else "lines"
    settings = f'set xlabel "{x_label}" textcolor rgb "{INK}"\nset yrange [0:*]\nset xrange [0:*]'
    return Panel(title, settings, [
        (f'with {style} lw 2 lc rgb "{colour}" title "{name}"', [f"{x} {y}" for x, y in points])
        for colour, (name, points) in zip(colours, series.items())])


def bars(title: str, x_label: str, values: Mapping[str, float], colours: Sequence[str] = COLOURS) -> Panel:
    """Each with its value above it."""
    rows = [f'{i} {value} "{name}" 0x{colours[i % len(colours)][1:]} "{value:.3g}"'
            for i, (name, value) in enumerate(values.items())]
    settings = (f'set xlabel "{x_label}" textcolor rgb "{INK}"\nset boxwidth 0.7\nunset key\n'
                f"set xrange [-0.6:{len(rows) - 0.4}]\nset yrange [0:{max(values.values()) * 1.15 or 1}]\n"
                "unset ytics")
    return Panel(title, settings, [("using 1:2:4:xtic(3) with boxes lc rgb variable", rows),
                                   (f'using 1:2:5 with labels offset 0,0.6 textcolor rgb "{INK}"', rows)])


def grouped_bars(title: str, series: Mapping[str, Mapping[str, float]]) -> Panel:
    """On a logarithmic scale."""
    return Panel(title, "set logscale y\nunset mytics\nset offsets -0.4, -0.4, 0, 0", [
        (f'using 2:xtic(1) with histograms lc rgb "{colour}" title "{name}"',
         [f"{group} {value}" for group, value in values.items()])
        for colour, (name, values) in zip(COLOURS, series.items())])


def draw(panels: Sequence[Panel]) -> str:
    """Side by side."""
    script = (f'set terminal svg size {WIDTH},{PANEL_HEIGHT} font "sans-serif,12" noenhanced\n'
              f"set multiplot layout 1,{len(panels)}\n" + "".join(panel.script() for panel in panels))
    done = subprocess.run(["gnuplot"], input=f"{script}unset multiplot\n".encode(), capture_output=True)
    if done.returncode != 0:
        raise failure_of(["gnuplot"], done.stderr)
    svg = re.sub(r"<(title|desc)>.*?</\1>|<g [^>]*>\s*</g>", "", done.stdout.decode(), flags=re.DOTALL)
    return re.sub(r"\s*\n\s*", "\n", svg).replace("\t", "")


def add(section: Section, name: str, description: str, *panels: Panel) -> None:
    path = Path("plots", f"{name}.svg")
    section.files[path] = draw(panels)
    section.blocks.append(f"![{description}]({path})")
