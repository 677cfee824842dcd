"""One warning for all that was inferred from bookings, overlapped or set aside."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from fmsim.reading.findings import FileError, Finding, Warn
from scheduler.model import Booking, LotKey
from scheduler.model.naming import option
from scheduler.replanning.past import Note, NoteKind

# Each kind's title, and the column that strict reading blames. With none, it is no fault of a row.
KINDS: dict[NoteKind, tuple[str, str | None]] = {
    "short": ("Lots that are short after scrap", None),
    "assumption_fell": ("Assumptions that fell", None),
    "skipped": ("Steps left out", None),
    "reversed": ("Bookings taken back", None),
    "taken_as_paused": ("Taken as paused", None),
    "unknown_order": ("Rows of unknown orders, set aside", "order"),
    "unknown_step": ("Rows of unknown steps or lots, set aside", "step"),
    "unknown_machine": ("Unknown machines", "machine"),
    "unknown_person": ("Unknown people, not used", None),
    "uncounted": ("Finished with pieces uncounted, which stay in the plan", "good"),
    "too_many": ("More pieces than the lot has", "good"),
    "step_inferred": ("Steps that count as done", "start"),
    "end_inferred": ("Ends inferred", "end"),
    "start_inferred": ("Starts inferred", "start"),
    "machine_inferred": ("Machines inferred", "machine"),
    "rework": ("Rework", "step"),
    "machine_overlap": ("Overlaps on a machine", "start"),
    "lot_overlap": ("Overlaps within a lot", "start"),
    "corrected": ("Corrections", None),
    "repeated": ("Rows given twice, counted once", "step"),
}
_MOST_LISTED = 12
_NAMES_LISTED = 6


def about(notes: Iterable[Note], news: Collection[Booking]) -> list[Note]:
    """The notes that new rows have given rise to, each with the row that is nearest to it."""
    rows = {(row.file, row.row) for row in news}
    of_lot: dict[LotKey, Booking] = {(row.order, row.lot): row for row in news}
    found = []
    for note in notes:
        if note.booking is None and (note.key[:2] in of_lot or note.kind == "assumption_fell"):
            is_blamed = KINDS[note.kind][1] is not None
            found.append(note._replace(booking=of_lot[note.key[:2]] if is_blamed else None))
        elif note.booking and (note.booking.file, note.booking.row) in rows:
            found.append(note)
    return found


def refuse_doubts(notes: Iterable[Note]) -> None:
    findings = [
        Finding("error", note.booking.file, None, note.booking.row, column, note.text)
        for note in notes
        if note.booking and (column := KINDS[note.kind][1])
    ]
    if findings:
        raise FileError(sorted(findings, key=lambda finding: (finding.file, finding.row)))


def listing(with_file: bool = False) -> str:
    """How to see all notes."""
    return f"fmsim status {option('all')}" + f" {option('progress')} FILE" * with_file


def warn_of(notes: Collection[Note], warn: Warn, hint: str, everything: bool = False) -> None:
    """`hint` is what lists them all, should they be too many for a screen."""
    if not notes:
        return
    by_kind: dict[NoteKind, list[Note]] = defaultdict(list)
    for note in notes:
        by_kind[note.kind].append(note)
    files = {note.booking.file for note in notes if note.booking}
    is_whole = everything or len(notes) <= _MOST_LISTED

    def placed(note: Note) -> str:
        row = note.booking
        if row is None or note.kind in ("step_inferred", "short"):
            return note.text
        return f"{f'{row.file}, ' * (len(files) > 1)}row {row.row}: {note.text}"

    lines = [f"notes on {next(iter(files)) if len(files) == 1 else 'the bookings'}"]
    for kind, (title, _) in ((kind, entry) for kind, entry in KINDS.items() if kind in by_kind):
        listed = sorted(by_kind[kind], key=lambda note: note.booking.row if note.booking else 0)
        if is_whole:
            lines += [f"  {title}:", *(f"    {placed(note)}" for note in listed)]
        elif kind in ("unknown_order", "short"):
            names = list(dict.fromkeys(note.key.order for note in listed))
            more = ", …" * (len(names) > _NAMES_LISTED)
            lines.append(f"  {title}: {len(listed):,} ({', '.join(names[:_NAMES_LISTED])}{more})")
        else:
            lines.append(f"  {title}: {len(listed):,}, such as {placed(listed[0])}")
    warn("\n".join(lines if is_whole else [*lines, f"  {hint} lists them all"]))
