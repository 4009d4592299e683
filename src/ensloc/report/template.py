"""Pages that need nothing beside them: their style, data and scripts are all inside."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any, SupportsFloat

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from ensloc.cycles import readable


def render(template: str, scripts: Sequence[str], data: dict[str, Any], **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("ensloc.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"readable": readable, "margin": _margin, "number": _number}
    assets = files("ensloc.report") / "assets"
    return environment.get_template(template).render(
        data=data,
        style=(assets / "report.css").read_text("utf-8"),
        scripts=[
            get_plotlyjs(),
            *((assets / name).read_text("utf-8") for name in ("draw.js", *scripts)),
        ],
        **values,
    )


def _number(value: SupportsFloat, digits: int) -> str:
    value = float(value)
    return f"{value:z.{digits}f}".replace("-", "−") if np.isfinite(value) else "–"


def _margin(value: float) -> str:
    return f"± {value:.1f}" if value > 0 else ""
