"""Pages that need nothing beside them: their style, data and scripts are all inside."""

from collections.abc import Sequence
from typing import Any, SupportsFloat

import numpy as np
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from ensloc.core.cycles import readable


def render(
    template: str,
    packages: Sequence[str],
    scripts: Sequence[str],
    data: dict[str, Any],
    **values: Any,
) -> str:
    """Templates and scripts come from the ``assets`` of the ``packages``, or of this one."""
    loader = ChoiceLoader([PackageLoader(name, "assets") for name in (*packages, __package__)])
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"readable": readable, "margin": _margin, "number": _number}

    def text_of(asset: str) -> str:
        return loader.get_source(environment, asset)[0]

    return environment.get_template(template).render(
        data=data,
        style=text_of("report.css"),
        scripts=[get_plotlyjs(), *map(text_of, ("draw.js", *scripts))],
        **values,
    )


def _number(value: SupportsFloat, digits: int) -> str:
    value = float(value)
    return f"{value:z.{digits}f}".replace("-", "−") if np.isfinite(value) else "–"


def _margin(value: float) -> str:
    return f"± {value:.1f}" if value > 0 else ""
