"""Filling in an HTML template, so that the page holds all that it needs."""

import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fmsim.analysis.wording import amount, between, chance_text, counted, stamp_text
from fmsim.writing.files import atomic

_HERE = Path(__file__).resolve().parent
_IMPORT = re.compile(r'^import [^;]*? from "(.+)";$', re.MULTILINE)


def filled(template: str, **values: Any) -> str:
    """With users' text escaped."""
    environment = Environment(
        loader=PackageLoader("fmsim.reports"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"amount": amount, "stamp": stamp_text, "counted": counted}
    environment.filters["chance"] = chance_text
    environment.globals |= {"between": between, "asset": _asset}
    environment.globals |= {"library": _library, "script": _script}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(**values)


def write_page(template: str, path: Path, **values: Any) -> None:
    write_text(filled(template, **values), path)


def write_text(page: str, path: Path) -> None:
    with atomic(path) as draft:
        draft.write_text(page, "utf-8")


def _asset(name: str) -> Markup:
    return Markup((_HERE / "templates" / name).read_text("utf-8"))


def _library() -> Markup:
    plotly = find_spec("plotly")
    assert plotly is not None and plotly.origin is not None
    return Markup((Path(plotly.origin).parent / "package_data/plotly.min.js").read_text("utf-8"))


def _script(name: str) -> Markup:
    """A module behind those that it imports, as one. So no two of them may use one name."""
    seen: set[Path] = set()

    def sources(module: Path) -> Iterator[str]:
        seen.add(module)
        text = module.read_text("utf-8")
        for imported in ((module.parent / path).resolve() for path in _IMPORT.findall(text)):
            yield from sources(imported) if imported not in seen else ()
        yield _IMPORT.sub("", text)

    return Markup("".join(sources(_HERE / "scripts" / name)))
