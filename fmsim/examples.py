"""The example shops that ship with fmsim."""

import csv
import shutil
from pathlib import Path

from fmsim.writing.files import atomic
from scheduler.model import InputError
from scheduler.model.problems import unknown

EXAMPLES = {
    "machine-shop": "synthetic: 18 machines on shifts, 120 orders, what-if files",
    "fms-cell": "synthetic: 6 machining centres, vehicles, pallets, unmanned nights",
    "pallet-cell": "synthetic: tool magazines, small buffers, pallets and one vehicle",
    "gearbox": "synthetic: heat treatment, a plater, assemblies, people with skills",
    "pumps": "synthetic: a bill of material in three levels, stock and deliveries",
    "sample": "2 orders of 3 steps, small enough to work on paper",
    "ld": "5 orders on 3 machines (Lee and DiCesare 1994)",
    "ak01": "7 orders on 6 machines (Kazerooni, Chan and Abhary 1997)",
    "ak02": "7 orders on 6 machines (Kazerooni, Chan and Abhary 1997)",
}


def example_folder(name: str) -> Path:
    if name not in EXAMPLES:
        raise InputError(
            f"{unknown('example', name, EXAMPLES)} See fmsim example".replace("' S", "'. S")
        )
    # A wheel has the examples inside the package, and a checkout beside it.
    package = Path(__file__).parent
    return (
        next(f for f in (package / "scenarios", package.parent / "scenarios") if f.is_dir()) / name
    )


def copy_example(name: str, target: Path) -> None:
    """Copy an example to a folder or, if `target` ends in .xlsx, into one workbook.

    A file that differs from the example's is the user's work, and is never replaced.
    """
    source = example_folder(name)
    if target.suffix.casefold() == ".xlsx":
        if target.exists():
            raise InputError(f"{target} already exists; give another name")
        _write_workbook(source, target)
        return
    copies = {
        file: target / file.relative_to(source) for file in source.rglob("*") if file.is_file()
    }
    strangers = set(target.glob("*.csv")) - set(copies.values())
    changed = [
        copy
        for file, copy in copies.items()
        if copy.exists() and copy.read_bytes() != file.read_bytes()
    ]
    if clash := min([*strangers, *changed], default=None):
        raise InputError(
            f"{clash} is not the example's own, so nothing was copied; give another folder"
        )
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def _write_workbook(source: Path, target: Path) -> None:
    from fmsim.writing.workbook import write_shop

    tables = {}
    for file in source.glob("*.csv"):
        with file.open(encoding="utf-8", newline="") as lines:
            tables[file.stem] = list(csv.reader(lines))
    with atomic(target) as draft:
        write_shop(draft, tables)
