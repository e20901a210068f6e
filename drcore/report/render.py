"""Pages from templates. Each is one HTML file that opens offline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from drcore.notice import Notice


@dataclass(frozen=True)
class RunInfo:
    """What a page says of the stored run that it shows."""

    id: str
    kind: str
    name: str
    created: str  # in ISO form
    versions: Mapping[str, str] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    study: str = ""  # the file that repeats the run
    data_hashes: Sequence[str] = ()


def render(template: str, **values: Any) -> str:
    """Fill a template of the `templates` folder. Every value is escaped."""
    return _templates().get_template(template).render(**values)


def runs_page(entries: Sequence[tuple[RunInfo, str | None, str]], faults: Sequence[str]) -> str:
    """Each run with the link to its report, if it has one, and its headline."""
    return render("index.html.jinja", entries=entries, faults=faults)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("drcore.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.globals["plotly_source"] = get_plotlyjs
    return templates
