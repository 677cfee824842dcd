"""That each machine holds one load at a time, and each lot takes its steps in order."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation


def machines(case: Case) -> Iterator[Violation]:
    """Overlaps on the machines that hold one load."""
    for before, _, p in case.turns:
        if before and p.start < before.end:
            together = "; lots that share a load start and end together"
            yield Violation(
                "overlap",
                f"machine {p.machine} starts {p.key} at {case.when(p.start)}, but is busy with "
                f"{before.key} until {case.when(before.end)}"
                + together
                * (p.machine in case.shop.ovens),
            )


def lots(case: Case) -> Iterator[Violation]:
    """Steps that come too soon, or on the machine that their lot has just left."""
    when, blamed = case.when, None
    for leg in case.legs:
        before, state, p, follows_routing = leg
        for first in () if follows_routing else case.overtaken(p):
            message = f"{p.key} starts at {when(p.start)}, before step {first.step} ends"
            yield Violation("precedence", f"{message} at {when(first.end)}")
        # Two steps in the wrong order are one fault, of which the first has had the blame.
        if (
            before
            and before != blamed
            and follows_routing
            and not (leg.is_in_order or state.batches)
        ):
            yield Violation(
                "precedence",
                f"{p.key} starts at {when(p.start)}, but its lot is at step {before.step} on "
                f"machine {before.machine} until {when(before.end)}",
            )
        blamed = None if follows_routing else p
        if not case.shop.allow_same_machine and state.machine == p.machine:
            message = f"{p.key} follows another step of its lot on machine {p.machine}"
            yield Violation("same_machine", f"{message}, which allow_same_machine forbids")
