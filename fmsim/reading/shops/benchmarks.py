"""Benchmark text files: flexible job shop, and job shop as the OR-Library or Taillard has it."""

import re
from collections.abc import Callable
from pathlib import Path

from fmsim.reading.files.text_files import decode, legible, read_bytes
from fmsim.reading.findings import FileError, Finding, Findings, refuse
from fmsim.reading.shops.precedence_graphs import graph_shop, is_graph
from fmsim.reading.values import cells
from scheduler.model import MINUTE, Alternative, Machine, Order, Part, Shop, ShopError, Step
from scheduler.model.limits import MAX_MACHINES, MAX_OPERATIONS

FORMATS = ("fjsp", "jsp")
Job = list[tuple[Alternative, ...]]
Line = tuple[int, list[str]]

_NUMBER = re.compile(r"\d+([.,]\d+)?")
_NO_ACCIDENT = 8
_NOT_A_SHOP = (
    "a benchmark file begins with its numbers of jobs and machines. A shop made of tables is "
    "given as its folder, as one workbook, or as one table with order, machine and time"
)


class _BadLine(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def read_benchmark(
    path: Path, format: str | None, findings: Findings, instance: str | None = None
) -> Shop:
    text = decode(path, read_bytes(path), findings)
    numbered = enumerate(text.split("\n"), 1)
    lines = [
        (number, words) for number, line in numbered if (words := line.partition("#")[0].split())
    ]
    name, lines = _chosen(path, lines, instance)
    if any(words[0].startswith("+++") or _is_taillard(words) for _, words in lines):
        # Both wrap an instance in names, rules of plus signs, and descriptions.
        lines = [(number, words) for number, words in lines if _is_numbers(words)]
    if format != "fjsp":
        lines = _from_matrices(lines)
    if not lines:
        raise refuse(path, f"is empty; {_NOT_A_SHOP}", 1)
    (first, header), *rows = lines
    if len(header) not in (2, 3) or not all(map(_NUMBER.fullmatch, header)):
        raise _refuse(path, first, _NOT_A_SHOP)
    try:
        if format is None and is_graph(header, [words for _, words in rows]):
            return _graph(name, first, header, rows)
        jobs, machines = _count(first, header[0], "jobs"), _count(first, header[1], "machines")
        if jobs > MAX_OPERATIONS or machines > MAX_MACHINES:
            raise _BadLine(
                first, f"the limits are {MAX_OPERATIONS:,} jobs and {MAX_MACHINES:,} machines"
            )
        if sum(len(words) for _, words in rows) > 30 * MAX_OPERATIONS:
            raise _BadLine(first, f"the file is past the limit of {MAX_OPERATIONS:,} operations")
        kind, parsed = _either(
            rows[:jobs], machines, format or ("fjsp" if len(header) == 3 else None)
        )
        if len(rows) != jobs:
            line = rows[jobs][0] if len(rows) > jobs else lines[-1][0]
            raise _BadLine(line, f"the header promises {jobs} jobs, but the file has {len(rows)}")
        if kind == "jsp" and (doubt := _cut_short(rows, machines)):
            if not text.endswith("\n") or rows[0][1][-1] == "-1":
                raise _BadLine(rows[-1][0], doubt)
            findings.add(Finding("warning", str(path), None, rows[-1][0], None, doubt))
        return _shop(name, parsed, _machine_names(rows, parsed, machines, kind))
    except _BadLine as error:
        raise _refuse(path, error.line, str(error)) from None
    except ShopError as error:
        raise refuse(path, error.problems[0].message) from None


def _graph(name: str, first: int, header: list[str], rows: list[Line]) -> Shop:
    count, arcs, machines = map(int, header)
    if count > MAX_OPERATIONS or not 0 < machines <= MAX_MACHINES:
        raise _BadLine(
            first, f"the limits are {MAX_OPERATIONS:,} operations and {MAX_MACHINES:,} machines"
        )
    for line, words in rows[:arcs]:
        if not all(word.isdecimal() and len(word) < 9 and int(word) < count for word in words):
            raise _BadLine(line, f"an arc joins two of the operations 0 to {count - 1}")
    jobs = [_flexible(line, ["1", *words], machines) for line, words in rows[arcs:]]
    pairs = {(int(one), int(other)) for _, (one, other) in rows[:arcs]}
    names = _machine_names(rows[arcs:], jobs, machines, "graph")
    try:
        return graph_shop(name, [job[0] for job in jobs], pairs, names)
    except ValueError as error:
        raise _BadLine(first, str(error)) from None


def _is_numbers(words: list[str]) -> bool:
    return all(_NUMBER.fullmatch(word.removeprefix("-")) for word in words[:3])


def _is_taillard(words: list[str]) -> bool:
    return "".join(words).casefold().startswith(("nbofjobs", "times"))


def _chosen(path: Path, lines: list[Line], instance: str | None) -> tuple[str, list[Line]]:
    """The name and the lines of the one instance that is meant."""
    named = {
        n: w[1] for n, (_, w) in enumerate(lines) if len(w) == 2 and w[0].casefold() == "instance"
    }
    firsts = list(named) or [
        n for n, (_, words) in enumerate(lines) if "".join(words).casefold().startswith("nbofjobs")
    ]
    parts = {
        named.get(first, str(number)): lines[first:stop]
        for number, (first, stop) in enumerate(zip(firsts, [*firsts[1:], None], strict=False), 1)
    }
    if instance in parts:
        return (instance if named else f"{legible(path.stem)}-{instance}"), parts[instance]
    if len(parts) > 1:
        lacks = f"no instance '{instance}', but " * (instance is not None)
        raise refuse(
            path,
            f"holds {lacks}{len(parts)} instances; pick one with --instance: {', '.join(parts)}",
        )
    if instance is not None:
        raise refuse(path, "holds one instance only, so leave out --instance")
    return legible(path.stem), lines


def _from_matrices(lines: list[Line]) -> list[Line]:
    """Taillard gives all times, and then all machines. Returns them in pairs, as others do."""
    if (
        len(lines) < 3
        or len(lines[0][1]) < 2
        or not all(w.isdecimal() and len(w) < 9 for w in lines[0][1][:2])
    ):
        return lines
    (first, header), *rows = lines
    jobs, machines = map(int, header[:2])
    if len(rows) != 2 * jobs or any(len(words) != machines for _, words in rows):
        return lines
    if any(len(set(words)) != machines for _, words in rows[jobs:]):
        return lines
    paired = (
        (line, [word for pair in zip(route, times, strict=True) for word in pair] + ["-1", "-1"])
        for (line, times), (_, route) in zip(rows[:jobs], rows[jobs:], strict=True)
    )
    return [(first, header[:2]), *paired]


def _refuse(path: Path, line: int, message: str) -> FileError:
    return refuse(f"{path}, line {line}", message)


def _count(line: int, word: str, what: str) -> int:
    if not word.isdecimal() or len(word) > 9 or int(word) < 1:
        raise _BadLine(line, f"the number of {what} must be a whole number from 1, not '{word}'")
    return int(word)


def _either(rows: list[Line], machines: int, format: str | None) -> tuple[str, list[Job]]:
    """The one format that fits. If neither does, the fault found by the one that got further."""
    readers: dict[str, Callable[[int, list[str], int], Job]] = {"fjsp": _flexible, "jsp": _fixed}
    parsed, errors = {}, []
    for name in [format] if format else FORMATS:
        try:
            parsed[name] = [readers[name](line, words, machines) for line, words in rows]
        except _BadLine as error:
            errors.append(error)
    if not parsed:
        paired = sum(len(words) == 2 * machines for _, words in rows) > len(rows) / 2
        raise max(reversed(errors) if paired else errors, key=lambda error: error.line)
    if len(parsed) > 1:
        parsed = {name: jobs for name, jobs in parsed.items() if _is_sensible(name, jobs)} or parsed
    if len(parsed) > 1 and rows:
        raise _BadLine(rows[0][0], "this fits both formats; add --format fjsp or --format jsp")
    return parsed.popitem()


def _is_sensible(format: str, jobs: list[Job]) -> bool:
    """Counts that come out even in every line are no accident, and nor are tours of machines."""
    if format == "fjsp":
        return sum(map(len, jobs)) >= _NO_ACCIDENT
    tours = ([step[0].machine for step in job] for job in jobs)
    return len(jobs) > 1 and all(len(set(tour)) == len(tour) for tour in tours)


def _alternative(line: int, machine: str, time: str, machines: int) -> Alternative:
    if not machine.isdecimal() or len(machine) > 9 or int(machine) > machines:
        raise _BadLine(line, f"'{machine}' is not one of the {machines} machines")
    try:
        ticks = (
            int(time) * MINUTE
            if time.isdecimal() and len(time) < 8
            else cells.duration(time, "min")
        )
    except ValueError as error:
        raise _BadLine(line, str(error)) from None
    return Alternative(str(int(machine)), ticks)


def _fixed(line: int, words: list[str], machines: int) -> Job:
    words = words[:-2] if words[-2:] == ["-1", "-1"] else words
    if len(words) % 2 or not words:
        raise _BadLine(line, "a job is pairs of a machine and a time, but one is cut short")
    pairs = zip(words[::2], words[1::2], strict=True)
    return [(_alternative(line, machine, time, machines),) for machine, time in pairs]


def _flexible(line: int, words: list[str], machines: int) -> Job:
    job: Job = []
    steps, index = _count(line, words[0], "operations"), 1
    while len(job) < steps:
        count = _count(line, words[index], "machines for an operation") if index < len(words) else 1
        pairs = words[index + 1 : index + 1 + 2 * count]
        if len(pairs) < 2 * count:
            raise _BadLine(line, f"the job is cut short in operation {len(job) + 1} of {steps}")
        choices = (
            _alternative(line, pairs[n], pairs[n + 1], machines) for n in range(0, len(pairs), 2)
        )
        quickest: dict[str, Alternative] = {}
        for choice in choices:
            quickest[choice.machine] = min(
                quickest.get(choice.machine, choice), choice, key=lambda a: a.time
            )
        job.append(tuple(quickest.values()))
        index += 1 + 2 * count
    if index < len(words):
        raise _BadLine(line, f"numbers are left over after the job's {steps} operations")
    return job


def _cut_short(rows: list[Line], machines: int) -> str | None:
    """Jobs may differ in length, so only a last job unlike all the others shows a cut."""
    *others, last = (words for _, words in rows)
    if others and all(words[-1] == "-1" for words in others) and last[-1] != "-1":
        return "the last job lacks the -1 -1 that ends all others; is the file cut short?"
    if len(others) > 1 and all(len(words) == 2 * machines > len(last) for words in others):
        return "the last job is shorter than all others; is the file cut short?"
    return None


def _machine_names(rows: list[Line], jobs: list[Job], machines: int, kind: str) -> range:
    seen: set[str] = set()
    for (line, _), job in zip(rows, jobs, strict=True):
        seen.update(alternative.machine for step in job for alternative in step)
        if {"0", str(machines)} <= seen:
            raise _BadLine(line, f"{machines} machines cannot be numbered from 0 to {machines}")
    first = int("0" not in seen and (str(machines) in seen or kind == "fjsp"))
    return range(first, first + machines)


def _shop(name: str, jobs: list[Job], machines: range) -> Shop:
    parts = tuple(
        Part(str(number), tuple(Step(str(index), step) for index, step in enumerate(job, 1)))
        for number, job in enumerate(jobs, 1)
    )
    orders = tuple(Order(part.name, part.name) for part in parts)
    return Shop(name, tuple(Machine(str(number)) for number in machines), parts, orders)
