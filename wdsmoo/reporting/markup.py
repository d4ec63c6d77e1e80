"""Self-contained HTML pages. Whatever comes from the user is escaped."""

import base64
import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("wdsmoo.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)


def png(figure: Figure, dpi: int = 110) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def data_url(picture: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def cells(table: Any) -> list[list[str]]:
    """A pandas table as rows of text, its header first."""

    def text(value: Any) -> str:
        if not isinstance(value, float):
            return "" if value is None else str(value)
        if value != value:
            return "-"
        return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.5g}"

    rows = [[text(value) for value in row] for row in table.to_numpy(dtype=object)]
    return [[str(name) for name in table.columns], *rows]
