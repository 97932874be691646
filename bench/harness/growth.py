"""How time and memory grow with the data, which comes from phd-gen: the parts "shapes" and "scale"."""
import statistics
import subprocess
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from .phdstore import Store, Usage
from .report import Section, figure, holds, table
from .shapes import SHAPES, LookUp, Shape, addition_to, look_ups_of, sample_lines
from .system import BenchError, describe_machine, run, say

GROWTH = 10
SLACK = 1.5
SAMPLES = 40
SAMPLES_READ_BACK = 3
SCALE_MEMORY_MIB = 1024
LEAST_RATE = 0.7
MIB = 2**20


def time_look_ups(store: Store, look_ups: Sequence[LookUp], faults: list[str]) -> tuple[float, float]:
    """Milliseconds for one of a kind: in a process that runs them all, and as a whole process."""
    stats = store.run_workload([look_up.text for look_up in look_ups], "--no-adapt")
    faults += [f"{look_up.text} gave {figures.rows} rows, not {look_up.rows}"
               for look_up, figures in zip(look_ups, stats, strict=True) if figures.rows != look_up.rows]
    processes = []
    for look_up in look_ups[:SAMPLES_READ_BACK]:
        start = time.perf_counter()
        rows = run(store.command("phd-query", look_up.text, "--no-adapt")).stdout.decode().splitlines()[1:]
        processes.append((time.perf_counter() - start) * 1000)
        if look_up.row not in rows:
            faults.append(f"{look_up.text} did not give {look_up.row}")
    return statistics.median(figures.milliseconds for figures in stats), statistics.median(processes)


def measure_shape(store: Store, shape: Shape, data: Path, triples: int,
                  faults: list[str]) -> Iterator[tuple[str, float]]:
    options = ["--format", "nq"] + (["--memory", shape.memory] if shape.memory else [])
    usage = store.watch_load(data, *options)
    yield "load, s", usage.seconds
    yield "its processor time, s", usage.cpu_seconds
    yield "its peak anonymous memory, MiB", usage.peak_bytes / MIB
    yield "on disk, MiB", store.disk_bytes() / MIB
    lines = sample_lines(data, SAMPLES)
    if not shape.memory:
        processes = []
        for kind in zip(*(look_ups_of(shape, triples, terms) for terms in lines)):
            milliseconds, process = time_look_ups(store, kind, faults)
            processes.append(process)
            yield f"{kind[0].kind}, ms", milliseconds
        yield "a whole `phd-query` for the slowest, ms", max(processes)

    more = data.with_name("more.nq")
    text, added = addition_to(lines)
    more.write_text(text)
    start = time.perf_counter()
    run(store.command("phd-load", more, *options))
    yield f"a second load, of {2 * SAMPLES} lines, ms", (time.perf_counter() - start) * 1000
    if (held := store.triples()) != triples + added:
        faults.append(f"{shape.title}: the store holds {held} triples, not {triples + added}")


def shapes(store: Store, triples: int, names: Sequence[str] | None) -> Section:
    section, rows = Section(), []
    sizes = (triples // GROWTH, triples)
    for shape in SHAPES:
        if names and shape.name not in names:
            continue
        say(shape.title)
        figures = []
        for size in sizes:
            data = store.folder.with_name(f"shape-{size}.nq")
            with data.open("wb") as file:
                done = subprocess.run([store.programs / "phd-gen", shape.name, str(size)], stdout=file)
            if done.returncode != 0:
                raise BenchError("phd-gen failed")
            figures.append(dict(measure_shape(store, shape, data, size, section.faults)))
            data.unlink()
        rows.append([f"**{shape.title}**", "", "", "", ""])
        for name, small in figures[0].items():
            large = figures[1][name]
            growth = large / small
            rows.append([name, figure(small), figure(large), figure(growth), holds(growth <= GROWTH * SLACK)])
    section.blocks = [
        "### Shapes that are not LUBM",
        f"{store.workers} workers. {describe_machine()}.\n"
        f"The target is that {GROWTH} times the triples cost at most {GROWTH * SLACK:.0f} times as much.",
        table(["", *(f"{size:,} triples" for size in sizes), "growth", "holds"], rows)]
    return section


def load_piped(store: Store, universities: int) -> tuple[int, Usage]:
    say(f"loading {universities} universities from a pipe")
    command = [str(store.programs / "phd-gen"), "lubm", str(universities)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as generator:
        usage = store.watch_load(Path("-"), "--memory", f"{SCALE_MEMORY_MIB}M", stdin=generator.stdout)
    if generator.returncode != 0:
        raise BenchError("phd-gen failed")
    return store.triples(), usage


def scale(store: Store, universities: int) -> Section:
    section, loads, first_university = Section(), [], set()
    members = ("SELECT (COUNT(*) AS ?n) { ?d ?under <http://www.University0.edu> . ?m ?in ?d . ?m ?p ?o "
               "FILTER(STRENDS(STR(?under), 'subOrganizationOf')) }")
    for size in (universities, universities * GROWTH):
        loads.append(load_piped(store, size))
        first_university.add(run(store.command("phd-query", members, "--no-adapt")).stdout.split()[-1])
    if len(first_university) != 1 or b"0" in first_university:
        section.faults.append(f"the counts for the first university are {sorted(first_university)}")
    rates = [triples / usage.seconds for triples, usage in loads]
    peak = max(usage.peak_bytes for _, usage in loads) / MIB
    rows = ([f"{triples:,}", figure(usage.seconds), figure(usage.cpu_seconds), figure(rate / 1e6),
             figure(usage.peak_bytes / MIB)] for (triples, usage), rate in zip(loads, rates))
    section.blocks = [
        "### A large load in bounded memory",
        f"`phd-gen lubm N | phd-load --memory {SCALE_MEMORY_MIB}M`, {store.workers} workers. "
        f"{describe_machine()}.",
        table(["triples", "load, s", "processor time, s", "million triples a second",
               "peak anonymous memory, MiB"], rows),
        table(["target", "measured", "holds"], [
            [f"the larger load keeps {LEAST_RATE:.0%} of the rate", f"{rates[1] / rates[0]:.0%}",
             holds(rates[1] >= LEAST_RATE * rates[0])],
            ["both stay within the limit", f"{peak:.0f} MiB", holds(peak <= SCALE_MEMORY_MIB)]])]
    return section
