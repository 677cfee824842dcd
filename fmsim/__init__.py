"""Plan a flexible manufacturing system, and check the plan by simulation.

The names exported here are the whole public API. Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fmsim.api import (
        Comparison,
        Difference,
        Estimate,
        InputError,
        Operation,
        Plan,
        Quote,
        Remedy,
        Shop,
        Simulation,
        compare,
        make_shop,
        quote,
        read_shop,
        replan,
        rescue,
        simulate,
        solve,
        validate,
    )

__version__ = "0.1.0"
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


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts quickly.
    if name not in __all__:
        raise AttributeError(f"module 'fmsim' has no attribute '{name}'")
    from fmsim.packages import check_package

    check_package("scheduler")
    from fmsim import api

    globals().update({name: getattr(api, name) for name in __all__})
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
