"""Pages from templates. Each is one HTML file that opens offline."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from flows.support.atomic import write_atomically


def render(template: str, **values: Any) -> str:
    """Fill a template of the `templates` folder. Every value is escaped."""
    return _templates().get_template(template).render(**values)


def write_page(path: Path, page: str) -> None:
    write_atomically(path, page.encode())


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.globals["plotly_source"] = get_plotlyjs
    return templates
