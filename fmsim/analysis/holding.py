"""How long lots are held, and what materials a plan asks for, as lines of its summary."""

from statistics import fmean

from fmsim.analysis.wording import amount, counted, tardiness_text
from scheduler.model import DAY, Schedule
from scheduler.stock import shortages

# A plan points to just in time if its lots are done so early: as a share of their time, and in
# days.
_LONG_SHARE, _LONG_WAIT = 0.5, 2 * DAY


def holding_facts(schedule: Schedule) -> list[tuple[str, str]]:
    shop, clock, spans = schedule.shop, schedule.shop.clock, schedule.lot_spans
    if not (spans and shop.minds_due_times):
        return []
    held = fmean(schedule.held_for.values())
    at_work = sum(end - start for start, end in spans.values())
    early = held - at_work / len(spans)

    def span(ticks: float) -> str:
        return (
            f"{ticks / DAY:.1f} days" if clock.dated and ticks >= DAY else clock.span(round(ticks))
        )

    if shop.goal == "just-in-time":
        whole = max(1, schedule.end - min(clock.start, *(start for start, _ in spans.values())))
        cost = tardiness_text(schedule.holding_cost, clock)
        return [
            ("Lots held", f"{span(held)} on average, from first start to shipping; cost {cost}"),
            ("In progress", f"{amount(at_work / whole)} lots on average"),
        ]
    if clock.dated and early > max(_LONG_WAIT, _LONG_SHARE * held):
        waits = f"{span(held)} on average, {span(early)} of them done and waiting to ship"
        return [("Lots held", f"{waits}; --objective just-in-time starts them when needed")]
    return []


def material_facts(schedule: Schedule) -> list[tuple[str, str]]:
    shop, said = schedule.shop, []
    short = shortages(schedule) if shop.bom else []
    if bought := [s.order_by for s in short if s.order_by is not None]:
        said.append(f"{counted(len(bought), 'item')} to buy, from {shop.clock.when(bought[0])} on")
    if proposed := sum(order.is_proposed for order in shop.orders):
        said.append(f"{counted(proposed, 'order')} proposed for missing parts")
    if len(short) > len(bought):
        said.append(f"{counted(len(short) - len(bought), 'item')} not to be had")
    return [("Materials", "; ".join(said) + "; fmsim materials lists them")] * bool(said)
