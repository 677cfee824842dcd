"""What a replan changes in stock and receipts, and what it takes to have come or been bought."""

from collections import Counter
from dataclasses import replace

from fmsim.analysis.wording import listed
from fmsim.reading.findings import Warn
from scheduler.model import InputError, Progress, Receipt, Schedule, Shop, ShopError, Stock
from scheduler.model.materials import as_quantity
from scheduler.model.naming import option
from scheduler.model.shelves import shelves_of
from scheduler.stock import shortages

_NAMED = 5


def with_material_news(
    shop: Shop,
    old: Schedule,
    at: int,
    stock: tuple[Stock, ...] | None,
    receipts: tuple[Receipt, ...] | None,
    warn: Warn,
) -> Shop:
    """`stock` and `receipts` are new tables as of `at`, or None where there is none."""
    if not shop.bom:
        return shop
    own, bought = shop.receipts, _placed(old, at)
    newly = [p.item for p in bought if p not in shop.purchases and p.date > at]
    if newly and receipts is None:
        warn(
            f"{listed(newly, _NAMED)} had to be ordered by now, and is taken to come as the plan "
            f"needed it; {option('receipts')} says what is really on its way"
        )
    if stock is not None:
        due = [receipt.item for receipt in (*own, *bought) if receipt.date <= at]
        if due and receipts is None:
            warn(
                f"what was due of {listed(sorted(set(due)), _NAMED)} is taken to be in the new "
                "stock"
            )
        own, bought = (tuple(r for r in rows if r.date > at) for rows in (own, bought))
    if receipts is not None:
        own, bought = _come(own, bought, receipts, at, warn)
        own += receipts
    rows = shop.stock if stock is None else _counted(shop, stock)
    # An item that no table lists any more has run out, and is not always there.
    listed_items = {row.item for row in rows} | {receipt.item for receipt in own}
    rows += tuple(Stock(item) for item in sorted({r.item for r in shop.receipts} - listed_items))
    counted_at = shop.counted_at if stock is None else at
    try:
        return replace(shop, stock=rows, receipts=own, purchases=bought, counted_at=counted_at)
    except ShopError as error:
        raise InputError(f"the new tables do not fit those of the plan:\n{error}") from None


def _placed(old: Schedule, at: int) -> tuple[Receipt, ...]:
    """A purchase whose day has passed is taken to have been made on that day."""
    made = (
        Receipt(s.item, s.quantity, s.needed, is_placed=True)
        for s in shortages(old)
        if s.needed is not None and s.order_by is not None and s.order_by < at
    )
    return (*(purchase for purchase in old.shop.purchases if purchase.is_placed), *made)


def _come(
    own: tuple[Receipt, ...],
    bought: tuple[Receipt, ...],
    new: tuple[Receipt, ...],
    at: int,
    warn: Warn,
) -> tuple[tuple[Receipt, ...], tuple[Receipt, ...]]:
    """Those that were due by now have come, unless the new table still lists them."""

    def kind(receipt: Receipt) -> tuple[str, float, str | None]:
        return receipt.item, receipt.quantity, receipt.order

    expected = [receipt for receipt in (*own, *bought) if receipt.date > at]
    unexplained = Counter(map(kind, new)) - Counter(map(kind, expected))
    slipped: list[Receipt] = []
    come: tuple[list[Receipt], list[Receipt]] = [], []
    for rows, kept in zip((own, bought), come, strict=True):
        for receipt in sorted((r for r in rows if r.date <= at), key=lambda r: -r.date):
            (slipped if unexplained[kind(receipt)] > 0 else kept).append(receipt)
            unexplained[kind(receipt)] -= 1
    if late := sorted({receipt.item for receipt in slipped if receipt not in new}):
        warn(
            f"the receipts still list what was due of {listed(late, _NAMED)}, so that is taken as "
            f"late, and not as a second delivery; {option('stock')} would settle it"
        )
    return tuple(come[0][::-1]), tuple(come[1][::-1])


def _counted(shop: Shop, stock: tuple[Stock, ...]) -> tuple[Stock, ...]:
    """A count need not repeat lead times, nor list what has run out."""
    known = {row.item: row for row in shop.stock}
    rows = [
        replace(
            row,
            lead_time=shop.lead_times.get(row.item) if row.lead_time is None else row.lead_time,
            variation=known.get(row.item, row).variation
            if row.variation is None
            else row.variation,
        )
        for row in stock
    ]
    counted = {row.item for row in stock}
    gone = (row for item, row in known.items() if item not in counted)
    return (*rows, *(replace(r, on_hand=0, lead_time=shop.lead_times.get(r.item)) for r in gone))


def tables_in(
    source: Shop, shop: Shop, label: str, at: int, warn: Warn
) -> tuple[tuple[Stock, ...] | None, tuple[Receipt, ...] | None]:
    """The stock and the receipts of a changed shop, each None if the plan has those already."""
    has_stock = {(r.item, r.on_hand) for r in source.stock} <= {
        (r.item, r.on_hand) for r in shop.stock
    }
    ahead = [{r for r in s.receipts if r.date > at} for s in (source, shop)]
    if not has_stock and shop.stock:
        warn(
            f"{label} has another stock than the plan, so that is taken as counted at "
            f"{shop.clock.when(at)}"
        )
    return None if has_stock else source.stock, None if ahead[0] == ahead[1] else source.receipts


def warn_of_overdrawn(shop: Shop, progress: Progress, warn: Warn) -> None:
    levels = shelves_of(shop, progress).level if shop.bom else Counter()
    if below := [f"{as_quantity(short):,} of {item}" for item, short in (-levels).items()]:
        warn(
            f"the work so far has taken {listed(below, _NAMED)} more than there was, which what "
            f"comes has to make up; {option('stock')} gives a new count"
        )
