"""Telling when something else has taken the name of the package `scheduler` or `db`."""

import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]


class NameClashError(ImportError):
    """Python would import something else under the name of one of fmsim's packages."""


def check_package(name: str) -> None:
    """Never imports the other, which may be the user's own script."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = spec.origin if (spec := find_spec(name)) else None
    if origin and Path(origin).resolve().parent != (_ROOT / name).resolve():
        other = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
        is_installed = {"site-packages", "dist-packages"} & set(other.parts)
        raise NameClashError(
            f"fmsim needs its own package '{name}', but Python finds {other} first; "
            + ("install fmsim in an environment without that" if is_installed else "rename that")
        )
    if any(_ROOT.glob(f"{name}-*.dist-info")):
        warnings.warn(
            f"fmsim and the package '{name}' have overwritten each other's files in "
            f"{_ROOT / name}; install them in separate environments",
            stacklevel=1,
        )
