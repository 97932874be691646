"""The LUBM data, its queries and their right answers."""
import csv
import hashlib
import io
import re
from dataclasses import dataclass
from pathlib import Path

from .system import BenchError, run

PLAIN_PROJECTION = re.compile(r"SELECT (?:\?\w+ )+(?=WHERE .*\}$)")


@dataclass(frozen=True)
class Query:
    name: str
    form: str  # "full" or "COUNT"
    text: str  # on one line
    rows: int
    first_row: str  # as CSV; empty where the order is open


@dataclass(frozen=True)
class Answer:
    rows: int
    first_row: str
    digest: int  # of the rows, in any order


def read_answer(csv_bytes: bytes) -> Answer:
    reader = csv.reader(io.StringIO(csv_bytes.decode(), newline=""))
    next(reader, None)
    rows, first_row, digest = 0, "", 0
    for row in reader:
        if rows == 0:
            first_row = ",".join(row)
        rows += 1
        digest += int.from_bytes(hashlib.blake2b("\0".join(row).encode(), digest_size=8).digest(), "little")
    return Answer(rows, first_row, digest)


def find_faults(query: Query, answers: dict[str, Answer]) -> list[str]:
    """Checks each engine's answer against the published one, and all against each other."""
    faults = []
    for engine, answer in answers.items():
        if answer.rows != query.rows:
            faults.append(f"{engine} gave {answer.rows} rows, not {query.rows}")
        elif query.first_row and answer.first_row != query.first_row:
            faults.append(f"{engine} began with {answer.first_row}, not {query.first_row}")
    if not faults and len({answer.digest for answer in answers.values()}) > 1:
        faults.append(f"the rows differ among {', '.join(answers)}")
    return [f"{query.name}, {query.form} form: {fault}" for fault in faults]


def forms_of(name: str, text: str, rows: int, first_row: str) -> list[Query]:
    """Only a query that lists plain variables and has no modifier has a COUNT form."""
    line = " ".join(text.split())
    counting, replaced = PLAIN_PROJECTION.subn("SELECT (COUNT(*) AS ?n) ", line, count=1)
    full = Query(name, "full", line, rows, first_row)
    return [full, Query(name, "COUNT", counting, 1, str(rows))] if replaced else [full]


def read_queries(data: Path, universities: int) -> list[Query]:
    queries = []
    for line in (data / "lubm/answers.tsv").read_text().splitlines():
        name, size, rows, first_row = (line.split("\t") + [""])[:4]
        if size == str(universities):
            text = (data / f"lubm/queries/{name}.rq").read_text()
            queries += forms_of(name, text, int(rows), first_row)
    if not queries:
        raise BenchError(f"answers.tsv has no answers for LUBM-{universities}")
    return queries


def unpack(data: Path, universities: int, scratch: Path) -> Path:
    unpacked = scratch / f"lubm{universities}.nt"
    run(["zstd", "-qd", data / f"lubm/lubm{universities}.nt.zst", "-o", unpacked])
    return unpacked
