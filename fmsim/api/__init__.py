"""The public functions and their results, in the shop's own units and dates."""

from fmsim.api.plans import replan, solve, validate
from fmsim.api.questions import Quote, Remedy, quote, rescue
from fmsim.api.results import Comparison, Difference, Estimate, Operation, Plan, Shop, Simulation
from fmsim.api.shops import make_shop, read_shop
from fmsim.api.studies import compare, simulate
from scheduler.model import InputError

__all__ = [
    "Comparison",
    "Difference",
    "Estimate",
    "InputError",
    "Operation",
    "Plan",
    "Quote",
    "Remedy",
    "Shop",
    "Simulation",
    "compare",
    "make_shop",
    "quote",
    "read_shop",
    "replan",
    "rescue",
    "simulate",
    "solve",
    "validate",
]
