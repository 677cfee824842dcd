"""A run's log as a careless floor would write it."""

from dataclasses import replace

from scheduler.model import Booking


def careless_log(operations, shop, rng, scrap=False):
    """Pairs of the time at which a row can first be sent, and the row. All of it is true."""
    log, left = [], {}
    last = {p[:2]: p for p in operations}
    for p in operations:
        pieces = left.setdefault(p[:2], shop.operations[p.key].pieces)
        has_followers = any(
            p.step in steps for steps in shop.operations[p.key].part.predecessors.values()
        )
        if has_followers and last[p[:2]] != p and rng.random() < 0.15:
            continue
        lost = int(scrap and pieces > 1 and rng.random() < 0.2)
        left[p[:2]] -= lost
        whole = Booking(
            *p, good=pieces - lost if lost or rng.random() < 0.5 else None, scrap=lost or None
        )
        rows = [whole]
        if p.end - p.start > 1 and rng.random() < 0.4:
            cut, first = rng.randrange(p.start + 1, p.end), rng.randrange(pieces - lost)
            rows = [replace(whole, end=cut, status="paused"), replace(whole, start=cut)]
            if whole.good is not None:
                rows = [Booking(*p[:5], cut, first), replace(rows[1], good=whole.good - first)]
        for row in rows:
            row = replace(row, machine="") if rng.random() < 0.15 else row
            if len(rows) == 1 and rng.random() < 0.2:
                row = replace(row, start=None)
            elif row.end > row.start and rng.random() < 0.6:
                log.append((row.start, Booking(*row.key, row.machine, row.start)))
            log += [(row.end, row)] * rng.choice([1, 1, 1, 2])
    return log


def days_of(log, days, rng):
    """One shuffled file for the end of each day. Some rows come a day late, and none stay open."""
    files = [[] for _ in days]
    closed = {(row.key, row.start): ready for ready, row in log if row.end is not None}
    for ready, row in log:
        day = next(n for n, end in enumerate(days) if ready <= end)
        if row.end is None and closed[row.key, row.start] <= days[day]:
            continue
        files[min(len(days) - 1, day + (row.end is not None and rng.random() < 0.2))].append(row)
    for rows in files:
        rng.shuffle(rows)
    return files
