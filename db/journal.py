"""Each shop's journal of bookings. Files are added and withdrawn, and no row is ever erased.

A row that a live file already holds is not stored again, so that a daily export of the whole year
costs only its news. The later file notes which rows it repeats, and gets them if the first goes.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, func, insert, or_, select, update

from db.database import Database
from db.entries import now
from db.records import BookedFile, Json, StoreError
from db.schedules import insert_all, pieces
from db.tables import BookingFileRow, BookingRow
from scheduler.model import Booking, JournalMark

_FIELDS = (
    *(BookingRow.order_name, BookingRow.lot, BookingRow.step, BookingRow.machine),
    *(BookingRow.start_tick, BookingRow.end_tick, BookingRow.good, BookingRow.scrap),
    *(BookingRow.status, BookingRow.day_tick),
)
# SQLite before 3.32 takes 999 parameters.
_NAMES_PER_QUERY = 900


class Entered(NamedTuple):
    file: int
    booking: Booking


class JournalNews(NamedTuple):
    """`bookings` holds the rows that a plan has not seen, and those withdrawn since it did."""

    mark: JournalMark
    is_in_use: bool
    bookings: list[Booking]


class Journal:
    """A dated and an undated shop of one name count time differently, so each has its own."""

    def __init__(self, database: Database, shop: str, dated: bool) -> None:
        self._database, self._shop, self._dated = database, shop, dated
        self._own = (BookingFileRow.shop == shop) & (BookingFileRow.dated == dated)
        self._is_live = BookingFileRow.withdrawal.is_(None)

    def add(self, name: str, bookings: Sequence[Booking]) -> BookedFile | None:
        """Book a file's rows, all or none. Returns None, and changes nothing, if none is new."""
        with self._database.writing() as connection:
            held = self._of_orders(connection, {booking.order for booking in bookings})
            known = {booking: (file, booking.row) for file, booking in reversed(held)}
            once = list(dict.fromkeys(bookings))
            if not (new := [booking for booking in once if booking not in known]):
                return None
            number = (connection.scalar(select(func.max(BookingFileRow.id))) or 0) + 1
            ticks = [t for b in once for t in (b.start, b.end, b.day) if t is not None]
            connection.execute(
                insert(BookingFileRow).values(
                    id=number,
                    shop=self._shop,
                    name=name,
                    dated=self._dated,
                    booked_at=now(),
                    row_count=len(bookings),
                    new_count=len(new),
                    first_tick=min(ticks, default=None),
                    last_tick=max(ticks, default=None),
                    repeats={"runs": _runs((*known[b], b.row) for b in once if b in known)},
                )
            )
            _insert(connection, number, new)
            return self._files(connection, BookingFileRow.id == number)[0]

    def withdraw(self, number: int) -> BookedFile:
        with self._database.writing() as connection:
            is_small = 0 < number < 2**31
            files = self._files(connection, BookingFileRow.id == number) if is_small else []
            if not files:
                raise StoreError(
                    f"the shop '{self._shop}' has no booked file {number}; see fmsim book --list"
                )
            if files[0].withdrawn:
                raise StoreError(f"file {number} is already withdrawn")
            self._bequeath(connection, number)
            turn = self._mark(connection).withdrawn + 1
            change = update(BookingFileRow).filter_by(id=number)
            connection.execute(change.values(withdrawal=turn, withdrawn_at=now()))
            return self._files(connection, BookingFileRow.id == number)[0]

    def _bequeath(self, connection: Connection, number: int) -> None:
        rows = {b.row: b for _, b in self._rows(connection, BookingFileRow.id == number)}
        later = select(BookingFileRow.id, BookingFileRow.repeats).where(
            self._own, self._is_live, BookingFileRow.id > number
        )
        for heir, repeats in connection.execute(later).all():
            inherited = [
                replace(rows[first + step], row=own + step)
                for file, first, own, count in repeats["runs"]
                if file == number
                for step in range(count)
            ]
            _insert(connection, heir, inherited)

    def files(self) -> list[BookedFile]:
        with self._database.reading() as connection:
            return self._files(connection)

    def bookings(self, orders: Collection[str] | None = None) -> list[Entered]:
        """The live rows, of these orders or of all, in the order in which they were booked."""
        with self._database.reading() as connection:
            if orders is None:
                return self._rows(connection, self._is_live)
            return self._of_orders(connection, orders)

    def news(self, seen: JournalMark, since: int | None) -> JournalNews:
        """What a plan lacks that took the journal as of `seen`, up to the instant `since`."""
        file = BookingFileRow
        unread = file.id > seen.file
        if since is not None:
            unread = or_(unread, file.last_tick > since)
        taken_back = (file.withdrawal > seen.withdrawn) & (file.id <= seen.file)
        with self._database.reading() as connection:
            # The mark comes first: a file that is booked meanwhile is then news again next time.
            mark = self._mark(connection)
            live = select(func.count()).select_from(file).where(self._own, self._is_live)
            is_live = bool(connection.scalar(live))
            added = [
                booking
                for number, booking in self._rows(connection, self._is_live, unread)
                if number > seen.file or (booking.latest or 0) > (since or 0)
            ]
            withdrawn = [booking for _, booking in self._rows(connection, taken_back)]
        return JournalNews(mark, is_live or bool(withdrawn), added + withdrawn)

    def _mark(self, connection: Connection) -> JournalMark:
        latest = select(func.max(BookingFileRow.id), func.max(BookingFileRow.withdrawal))
        return JournalMark(*(n or 0 for n in connection.execute(latest.where(self._own)).one()))

    def _files(self, connection: Connection, *where: ColumnElement[bool]) -> list[BookedFile]:
        file = BookingFileRow
        query = select(
            *(file.id, file.name, file.booked_at, file.row_count, file.new_count),
            *(file.first_tick, file.last_tick, file.withdrawn_at),
        )
        rows = connection.execute(query.where(self._own, *where).order_by(file.id))
        return [
            found._replace(
                booked=found.booked.replace(tzinfo=UTC),
                withdrawn=found.withdrawn and found.withdrawn.replace(tzinfo=UTC),
            )
            for found in (BookedFile(*row) for row in rows)
        ]

    def _of_orders(self, connection: Connection, orders: Collection[str]) -> list[Entered]:
        names, found = sorted(orders), []
        for first in range(0, len(names), _NAMES_PER_QUERY):
            among = BookingRow.order_name.in_(names[first : first + _NAMES_PER_QUERY])
            found += self._rows(connection, self._is_live, among)
        return sorted(found, key=lambda entry: (entry.file, entry.booking.row))

    def _rows(self, connection: Connection, *where: ColumnElement[bool]) -> list[Entered]:
        query: Select[*tuple[Any, ...]] = select(
            *(*_FIELDS, BookingFileRow.name, BookingRow.file_row),
            *(BookingRow.who, BookingRow.start_day_tick, BookingRow.file_id),
        )
        query = query.join(BookingFileRow).where(self._own, *where)
        rows = connection.execute(query.order_by(BookingRow.file_id, BookingRow.file_row))
        return [
            Entered(row[-1], Booking(*values))
            for row in rows
            for values in [[*row[:6], pieces(row[6]), pieces(row[7]), *row[8:-1]]]
        ]


def _runs(repeats: Iterable[tuple[int, int, int]]) -> list[list[int]]:
    """Each run is a file, its first row, the same row's number in the later file, and a length."""
    runs: list[list[int]] = []
    for file, row, own in repeats:
        if runs and runs[-1][:3] == [file, row - runs[-1][3], own - runs[-1][3]]:
            runs[-1][3] += 1
        else:
            runs.append([file, row, own, 1])
    return runs


def _insert(connection: Connection, file: int, bookings: Iterable[Booking]) -> None:
    def rows() -> Iterator[Json]:
        names = [column.key for column in _FIELDS]
        for b in bookings:
            values = (*b.key, b.machine, b.start, b.end, b.good, b.scrap, b.status, b.day)
            more = {"file_row": b.row, "who": b.who, "start_day_tick": b.start_day}
            yield dict(zip(names, values, strict=True), file_id=file, **more)

    insert_all(connection, BookingRow, list(rows()))
