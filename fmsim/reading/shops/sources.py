"""Finding a shop's tables among the files of a folder or the sheets of a workbook."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, NamedTuple

from fmsim.reading.files.given import GivenFile, Grid, TableSource
from fmsim.reading.files.text_files import read_bytes
from fmsim.reading.files.workbooks import Workbook, is_workbook
from fmsim.reading.findings import FileError, Finding, Findings, refuse
from fmsim.reading.tables.columns import SHEETS
from fmsim.reading.tables.headings import IGNORE, same_heading
from fmsim.reading.tables.layouts import flat, reshape
from fmsim.reading.tables.loading import read_grid, sheet_grid
from fmsim.reading.tables.names import ShopNames
from fmsim.reading.tables.sheets import Origin, Sheet, fits, sheet_of
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import HEADING_WORDS, SHOP_TABLES, Layout, plain, shop_table
from scheduler.model import Notation

_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")
# Holidays and maintenance are often kept apart.
_MAY_BE_SEVERAL = ("downtime",)
_SIGNS = {"routings": ("part", "machine", "time"), "orders": ("order",)}


class _Place(NamedTuple):
    """A file or a sheet that may hold a table."""

    name: str
    origin: Origin
    open: Callable[[Layout | None, Notation, Findings], tuple[Origin, Grid]]
    is_hidden: bool = False


class Source:
    """The tables of one shop. One that is absent, blank or unreadable comes back as none."""

    def __init__(
        self, path: Path | Mapping[str, TableSource] | Sequence[GivenFile], findings: Findings
    ) -> None:
        """`label` names the whole in a message, and `name` is the shop's unless it has one."""
        self.label, self.name, self._holder = "make_shop", "shop", "table {}"
        self._findings = findings
        self._places: dict[str, list[_Place]] = defaultdict(list)
        self._unclaimed: list[_Place] = []
        self._flat: dict[str, Sheet] = {}
        self._names = ShopNames(cells_of=self._cells_of)
        self._notation = Notation()
        if isinstance(path, Mapping):
            places = [_file(table, name) for name, table in path.items()]
        elif isinstance(path, Path) and path.is_dir():
            self.label, self.name, self._holder = str(path), path.resolve().name, "file {}.csv"
            places = list(_files(_listing(path)))
        elif isinstance(path, Path) or len(path) == 1:
            file = GivenFile(str(path), read_bytes(path)) if isinstance(path, Path) else path[0]
            self.label, self.name, self._holder = file.label, Path(file.name).stem, "sheet '{}'"
            is_book = is_workbook(file.data)
            places = list(_sheets(Workbook(file, file.data))) if is_book else [_file(file, "")]
        else:
            self.label, self._holder = "the set of files", "file {}.csv"
            places = list(_files(path))
        # A table's own names come before those that only its translations and ERPs use.
        for place in sorted(places, key=lambda place: (place.is_hidden, not _is_own_name(place))):
            self._claim(place, shop_table(place.name))

    def __contains__(self, table: str) -> bool:
        return bool(self._places.get(table)) or table in self._flat

    def report(self, message: str, severity: Literal["error", "warning"] = "error") -> None:
        self._findings.add(Finding(severity, self.label, None, None, None, message))

    def refuse_without(self, table: str) -> None:
        what = self._holder.format(table)
        self.report(f"has no {what}; a shop needs routings and orders, or one flat table")

    def use_file(self, table: str, path: TableSource) -> None:
        self._places[table] = [_file(path, path.name)]

    def add_file(self, table: str, path: TableSource) -> None:
        self._places[table].append(_file(path, path.name))

    def place_the_rest(self, notation: Notation, needs_orders: bool) -> None:
        """By the `columns` table, then by their headings. What is left over gets a warning."""
        rules = [rule for rule in notation.columns if rule.table == SHEETS]
        others, self._unclaimed = self._unclaimed, []
        for place in others:
            names = (place.name, Path(place.origin.file).name)
            said = (r.column for r in rules if any(same_heading(r.heading, n) for n in names))
            if (table := next(said, None)) != IGNORE:
                self._claim(place, table)
        lacking = [table for table in _SIGNS if table not in self]
        grids = {}
        for place in (
            (*self._unclaimed, *self._places["routings"], *self._places["orders"])
            if lacking
            else ()
        ):
            try:
                grids[place] = place.open(None, notation, Findings())[1]
            except FileError:
                if not place.name:
                    raise
        flats = [place for place, grid in grids.items() if flat.is_flat(grid, notation.columns)]
        flats = [place for place in flats if not place.is_hidden] or flats
        own = self._places["routings"]
        if (
            len(flats) == 1
            and own in ([], flats)
            and ("orders" not in self or self._places["orders"] == flats)
        ):
            self._split(flats[0], notation)
        for table in (
            table for table in lacking if table not in self and (needs_orders or table != "orders")
        ):
            layout = SHOP_TABLES[table]
            found = [
                p
                for p in self._unclaimed
                if fits(layout, grids.get(p, []), notation.columns, _SIGNS[table])
            ]
            found = [
                p for p in found if any(n in plain(p.name) for n in layout.names if len(n) > 3)
            ] or found
            if len(found) == 1 and found[0].name:
                self._unclaimed.remove(found[0])
                self._places[table] = found
                self._warn(
                    found[0],
                    f"is read as the {table}, going by its headings; the row "
                    f"{SHEETS},{found[0].name},{table} in the table columns says so",
                )
        for place in [place for place in self._unclaimed if not place.name]:
            # A file alone that is no flat table is read as both, to say what it lacks.
            self.report("a shop is given as its folder, as one workbook, or as one flat table")
            self._places |= {table: [place] for table in _SIGNS if table not in self}
        for place in self._unclaimed:
            self._warn_of_unread(place, notation)

    def _split(self, place: _Place, notation: Notation) -> None:
        origin, grid = place.open(SHOP_TABLES["routings"], notation, self._findings)
        self._flat = dict(
            zip(_SIGNS, flat.split(origin, grid, notation.columns, self._findings), strict=True)
        )
        self._unclaimed = [other for other in self._unclaimed if other != place]
        for table in _SIGNS:
            self._places[table] = []

    def tables(
        self,
        table: str,
        notation: Notation,
        optional: Collection[str] = (),
    ) -> list[Table]:
        """Each is read knowing the names in those that were asked for before."""
        layout, found, self._notation = SHOP_TABLES[table], [], notation
        places: list[_Place | None] = [*self._places[table]]
        for place in places or [None] * (table in self._flat):
            try:
                sheet = (
                    self._flat[table]
                    if place is None
                    else sheet_of(
                        *place.open(layout, notation, self._findings),
                        layout,
                        notation.columns,
                        self._findings,
                    )
                )
                reshape(sheet, self._names)
                found.append(Table(sheet, notation, optional))
            except FileError as error:
                if (
                    place
                    and error.findings[0].message.startswith("is empty")
                    and table not in _SIGNS
                ):
                    self._findings.add(error.findings[0]._replace(severity="warning"))
                    self._places[table].remove(place)
                else:
                    self._findings.add(*error.findings)
        return found

    def _cells_of(self, table: str) -> set[str]:
        with suppress(FileError):
            for place in self._places[table]:
                _, grid = place.open(SHOP_TABLES[table], self._notation, Findings())
                return {cells.text(cell) for _, row in grid for cell in row}
        return set()

    def _claim(self, place: _Place, table: str | None) -> None:
        taken = self._places[table] if table else []
        if table is None or (
            taken
            and (
                place.is_hidden
                or (
                    _is_own_name(taken[0])
                    and not _is_own_name(place)
                    and table not in _MAY_BE_SEVERAL
                )
            )
        ):
            self._unclaimed.append(place)
        elif taken and table not in _MAY_BE_SEVERAL:
            first = taken[0].origin.sheet or Path(taken[0].origin.file).name
            message = f"holds {table}, as '{first}' does; keep one of them"
            self._findings.add(Finding("error", *place.origin[:2], None, None, message))
        else:
            taken.append(place)

    def _warn_of_unread(self, place: _Place, notation: Notation) -> None:
        word, suffix = plain(place.name), Path(place.origin.file).suffix.casefold()
        near = get_close_matches(word, SHOP_TABLES, n=1, cutoff=0.7)
        near += [known for known in SHOP_TABLES if known.rstrip("s") in word]
        near += [
            t for hint, t in (("holiday", "downtime"), ("setup", "changeovers")) if hint in word
        ]
        is_table = place.origin.sheet is not None or suffix in _SUFFIXES
        if not place.name or word in HEADING_WORDS["unread_sheet"] or not (near or is_table):
            return
        if place.origin.sheet and not any(
            any(row) for _, row in place.open(None, notation, Findings())[1]
        ):
            return
        hint = (
            f"; did you mean {near[0]}? If so, add" if near else "; to be rid of this warning, add"
        )
        row = f"{SHEETS},{place.name},{near[0] if near else IGNORE}"
        why = (
            "it is hidden"
            if place.is_hidden
            else "no table has this name"
            if not shop_table(place.name)
            else "another holds that table"
        )
        self._warn(
            place,
            f"is not read, as {why}{hint} the row {row} to the table columns",
            not (near or place.is_hidden),
        )

    def _warn(self, place: _Place, message: str, is_minor: bool = False) -> None:
        self._findings.add(
            Finding("warning", *place.origin[:2], None, None, message), is_minor=is_minor
        )


def _listing(folder: Path) -> list[Path]:
    try:
        return [file for file in sorted(folder.iterdir()) if not file.is_dir()]
    except OSError as error:
        raise refuse(folder, f"cannot be read: {error.strerror}") from None


def _files(files: Sequence[Path | GivenFile]) -> Iterator[_Place]:
    for file in (file for file in files if not file.name.startswith((".", "~$"))):
        # Windows hides endings, so people save orders.csv.csv and orders.csv.txt.
        only_endings = all(suffix.casefold() in _SUFFIXES for suffix in Path(file.name).suffixes)
        yield _file(file, file.name.partition(".")[0] if only_endings else file.name)


def _sheets(book: Workbook) -> Iterator[_Place]:
    for name in book.sheets:
        origin = Origin(str(book.path), name)

        def read(
            _: object, __: object, findings: Findings, origin: Origin = origin
        ) -> tuple[Origin, Grid]:
            return origin, sheet_grid(book, origin.sheet or "", findings)

        yield _Place(name, origin, read, name in book.hidden)


def _file(path: TableSource, name: str) -> _Place:
    return _Place(
        name,
        Origin(str(path)),
        lambda layout, notation, findings: read_grid(path, layout, findings, notation),
    )


def _is_own_name(place: _Place) -> bool:
    table = shop_table(place.name)
    return table is not None and plain(place.name) in SHOP_TABLES[table].own_names
