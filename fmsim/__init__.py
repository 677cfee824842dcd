"""Plan a flexible manufacturing system, and check the plan by simulation.

The names exported here are the whole public API. Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fmsim.api import (
        Estimate,
        InputError,
        Operation,
        Plan,
        Shop,
        Simulation,
        read_shop,
        simulate,
        solve,
        validate,
    )

__version__ = "0.1.0"
__all__ = [
    "Estimate",
    "InputError",
    "Operation",
    "Plan",
    "Shop",
    "Simulation",
    "read_shop",
    "simulate",
    "solve",
    "validate",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts quickly.
    if name not in __all__:
        raise AttributeError(f"module 'fmsim' has no attribute '{name}'")
    from fmsim import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
