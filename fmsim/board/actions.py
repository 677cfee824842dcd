"""The routes that work something out or change it. Most answer with the whole board."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fmsim.board import forms
from fmsim.board.desk import Checked, ConflictError, Desk
from fmsim.board.views import board
from fmsim.reading.findings import FileError, Findings, Warn
from fmsim.reading.shops.reader import shop_of_files
from fmsim.reading.tables.account import Account
from fmsim.whatif.scenario import one_scenario
from fmsim.whatif.studies import Effort
from fmsim.workflow import booking, edits, planning, quoting, releasing, rescuing
from fmsim.workflow.solving import prepared
from fmsim.workflow.verdict import validate
from fmsim.workflow.working_copy import WorkingCopy
from fmsim.writing.account import checked_json, refused_json, shop_facts
from fmsim.writing.answers import quote_json, remedy_json
from fmsim.writing.json_forms import release_json
from scheduler.model import InputError, Shop

Json = dict[str, Any]


def _changed(desk: Desk, what: str, change: Callable[[Warn], object], stops: bool = False) -> Json:
    notes: list[str] = []
    with desk.working(what, stops):
        change(notes.append)
    return board(desk, forms.Nothing()) | {"notes": notes}


def edit(desk: Desk, form: forms.AnEdit) -> Json:
    def change(warn: Warn) -> None:
        made = form.root.edit(desk.copy.point)
        desk.show(desk.copy.edited(made, warn), made.words)

    return _changed(desk, "Making room", change)


def undo(desk: Desk, _: forms.Nothing) -> Json:
    def change(_: Warn) -> None:
        if steps := desk.copy.steps:
            desk.show(desk.copy.undo(), f"Undone: {steps[-1].words}")

    return _changed(desk, "Undoing", change)


def redo(desk: Desk, _: forms.Nothing) -> Json:
    def change(_: Warn) -> None:
        if undone := desk.copy.undone:
            desk.show(desk.copy.redo(), undone[0].words)

    return _changed(desk, "Redoing", change)


def discard(desk: Desk, _: forms.Nothing) -> Json:
    """All edits are undone, and so can still be redone."""

    def change(_: Warn) -> None:
        copy = desk.copy
        desk.show(replace(copy, steps=(), undone=copy.steps + copy.undone), "All edits undone")

    return _changed(desk, "Undoing", change)


def improve(desk: Desk, _: forms.Nothing) -> Json:
    def change(_: Warn) -> None:
        desk.show(desk.copy.improved(desk.options), "Improve")

    return _changed(desk, "Searching around the pins", change, stops=True)


def stop(desk: Desk, _: forms.Nothing) -> Json:
    if is_stopped := bool((work := desk.work) and work.can_stop):
        desk.watcher.stop.set()
    return {"stopped": is_stopped}


def quote(desk: Desk, form: forms.Enquiry) -> Json:
    notes: list[str] = []
    with desk.working("Fitting the enquiry in", can_stop=True):
        point = desk.copy.point
        line = quoting.one_line(point, form.part, form.quantity, form.order)
        quotes, draft = quoting.quote(point, line, notes.append, desk.options.workers)
        shop = draft.schedule.shop
        new = [shop.order[one.order.name] for one in quotes if one.end is not None]
        desk.offer([(edits.enquiry(new), draft)] * bool(new))
    found = [quote_json(one, shop.clock) for one in quotes]
    return {"plan": point.stored.header.number, "quotes": found, "saved": None, "notes": notes}


def rescue(desk: Desk, form: forms.OneOrder) -> Json:
    with desk.working("Trying remedies", can_stop=True):
        point = desk.copy.point
        found = rescuing.rescue(point, rescuing.order_named(point, form.order))
        desk.offer(
            [
                (edits.remedy(r.description, r.order, [c.made for c in r.changes]), r.draft)
                for r in found
            ]
        )
    remedies = [remedy_json(one, point.plan.shop.clock) for one in found]
    return {"plan": point.stored.header.number, "remedies": remedies, "saved": None}


def apply(desk: Desk, form: forms.Numbered) -> Json:
    def change(_: Warn) -> None:
        made, draft = desk.offered(form.number)
        desk.show(desk.copy.answered(made, draft), made.words)

    return _changed(desk, "Applying", change)


def open_plan(desk: Desk, form: forms.OnePlan) -> Json:
    def change(_: Warn) -> None:
        _refuse_to_lose_edits(desk.sheet.copy)
        desk.open(desk.store.plan(form.plan))

    return _changed(desk, "Opening", change)


def _refuse_to_lose_edits(copy: WorkingCopy | None) -> None:
    if copy and copy.steps:
        raise ConflictError("there are unsaved edits; save or undo them first")


def carry_over(desk: Desk, form: forms.CarryOver) -> Json:
    def change(warn: Warn) -> None:
        desk.show(desk.copy.carried_over(warn, form.assume_plan), "Brought up to date")

    return _changed(desk, "Bringing up to date", change)


def save(desk: Desk, _: forms.Nothing) -> Json:
    return _changed(desk, "Saving", lambda _: desk.show(desk.copy.saved()))


def release(desk: Desk, _: forms.Nothing) -> Json:
    """Edits are saved first, unless they are not valid."""
    with desk.working("Releasing"):
        if news := desk.copy.meanwhile():
            raise ConflictError(f"{' '.join(news)} Bring the board up to date first.")
        header = desk.copy.base.stored.header
        if desk.copy.steps and (flaws := list(validate(desk.copy.plan).violations)):
            return release_json(header, flaws, None)
        desk.show(desk.copy.saved())
        stored = desk.copy.base.stored
        as_it_is = one_scenario(None, stored.schedule)
        outcome = releasing.release(
            desk.store, stored, releasing.Gates(), False, Effort(), as_it_is
        )
        desk.open(desk.store.plan(stored.header.number))
    return release_json(stored.header, *outcome)


def book(desk: Desk, form: forms.OneFile) -> Json:
    def change(warn: Warn) -> None:
        file, latest = form.file.file, desk.store.plan("latest", desk.copy.plan.shop.name)
        entry, rows, _ = booking.book(desk.store, latest, file, None, False, warn)
        if entry is None:
            raise InputError(f"{file} has no row that is new, so nothing is booked")
        what = f"Booked {file}: {entry.new:,} new of {rows:,}"
        desk.show(desk.copy.carried_over(warn), what)

    return _changed(desk, "Booking", change)


def withdraw(desk: Desk, form: forms.Numbered) -> Json:
    def change(warn: Warn) -> None:
        gone = desk.store.journal(desk.copy.base.stored.header).withdraw(form.number)
        desk.show(desk.copy.carried_over(warn), f"Withdrew {gone.name}")

    return _changed(desk, "Withdrawing", change)


def take_shop(desk: Desk, read: Callable[[Warn, Findings], Shop], name: str | None) -> Json:
    """Check a shop, and keep it ready to be planned."""
    findings, warnings = Account(), list[str]()
    try:
        shop = read(warnings.append, findings)
        shop = replace(shop, name=name or shop.name)
        shop, past = prepared(shop, desk.options, warnings.append, everything=True)
    except FileError as error:
        desk.checked = Checked(refused_json(error, findings.tables, warnings))
        return desk.checked.json
    said = checked_json(shop, past, findings.tables, warnings)
    desk.checked = Checked(said | {"facts": shop_facts(shop, past)}, shop, past)
    return desk.checked.json


def check(desk: Desk, form: forms.ShopFiles) -> Json:
    files, start = [upload.file for upload in form.files], form.start or None
    with desk.working("Reading the files"):
        desk.checked = None
        return take_shop(desk, lambda warn, own: shop_of_files(files, warn, start, own), form.name)


def plan(desk: Desk, _: forms.Nothing) -> Json:
    """Of the shop that was last checked."""

    def change(warn: Warn) -> None:
        if desk.checked is None or (shop := desk.checked.shop) is None or desk.work is None:
            raise ConflictError("there is no checked shop to plan")
        _refuse_to_lose_edits(desk.sheet.copy)
        desk.work.clock = shop.clock
        stored = planning.plan(desk.store, shop, desk.checked.progress, desk.options, desk.watcher)
        planning.warn_of_journal(desk.store, stored, shop, warn)
        desk.checked = None
        desk.open(stored)

    return _changed(desk, "Planning", change, stops=True)
