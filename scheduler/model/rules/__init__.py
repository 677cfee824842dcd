"""The one list of the shop's rules: all that goes beyond one lot on one machine, in its hours.

The reader, the checker, the floor and the kernel each have a folder `rules`, with a module for
each name here.
"""

from importlib import import_module
from types import ModuleType

from scheduler.model.rules import (
    assemblies,
    buffers,
    capacity,
    changeovers,
    fallback,
    handover,
    launches,
    magazines,
    margins,
    materials,
    max_waits,
    ovens,
    pallets,
    people,
    pins,
    resources,
    transfers,
    transport,
    unbroken,
    waits,
    yields,
)

# The floor asks the rules in this order, so what is taken from others comes last.
SHOP_RULES = (
    changeovers.RULE,
    magazines.RULE,
    transport.RULE,
    capacity.RULE,
    ovens.RULE,
    waits.RULE,
    buffers.RULE,
    max_waits.RULE,
    pins.RULE,
    assemblies.RULE,
    materials.RULE,
    launches.RULE,
    yields.RULE,
    margins.RULE,
    fallback.RULE,
    transfers.RULE,
    unbroken.RULE,
    people.RULE,
    handover.RULE,
    resources.RULE,
    pallets.RULE,
)


def modules_in(package: str, enforces: bool = False) -> dict[str, ModuleType]:
    """Each rule's module in one layer's folder of rules. None may be missing."""
    rules = (rule for rule in SHOP_RULES if rule.enforced or not enforces)
    return {rule.name: import_module(f"{package}.{rule.name}") for rule in rules}
