"""The two benchmark text formats: flexible job shop, and the OR-Library's job shop."""

import re
from collections.abc import Callable
from pathlib import Path

from fmsim.reading import cells
from fmsim.reading.findings import FileError, Finding, Findings, refuse
from fmsim.reading.text_files import decode, read_bytes
from scheduler.model import MINUTE, Alternative, Machine, Order, Part, Shop, ShopError, Step
from scheduler.model.limits import MAX_MACHINES, MAX_OPERATIONS

FORMATS = ("fjsp", "jsp")
Job = list[tuple[Alternative, ...]]
Line = tuple[int, list[str]]

_NUMBER = re.compile(r"\d+([.,]\d+)?")
_NOT_A_SHOP = (
    "a benchmark file begins with its numbers of jobs and machines. A shop made of tables is "
    "given as its folder, or as one workbook"
)


class _BadLine(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def read_benchmark(path: Path, format: str | None, findings: Findings) -> Shop:
    text = decode(path, read_bytes(path), findings)
    numbered = enumerate(text.split("\n"), 1)
    lines = [
        (number, words) for number, line in numbered if (words := line.partition("#")[0].split())
    ]
    if any(words[0].startswith("+++") for _, words in lines):
        # The OR-Library wraps each instance in its name, rules of plus signs, and a description.
        lines = [(number, words) for number, words in lines if _NUMBER.fullmatch(words[0])]
    if not lines:
        raise refuse(path, f"is empty; {_NOT_A_SHOP}", 1)
    (first, header), *rows = lines
    if len(header) not in (2, 3) or not all(map(_NUMBER.fullmatch, header)):
        raise _refuse(path, first, _NOT_A_SHOP)
    try:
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
        return _shop(path.stem, parsed, _machine_names(rows, parsed, machines, kind))
    except _BadLine as error:
        raise _refuse(path, error.line, str(error)) from None
    except ShopError as error:
        raise refuse(path, error.problems[0].message) from None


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
    if len(parsed) > 1 and rows:
        raise _BadLine(rows[0][0], "this fits both formats; add --format fjsp or --format jsp")
    return parsed.popitem()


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
