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
    """Templates and scripts come from the ``assets`` of the ``packages``, or of this one.

    The scripts run in the given order, and find ``data`` under that name. So does the template,
    which also gets the ``values``.
    """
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

    script_texts = [get_plotlyjs(), text_of("draw.js"), *map(text_of, scripts)]
    page = environment.get_template(template)
    return page.render(data=data, style=text_of("report.css"), scripts=script_texts, **values)


def _number(value: SupportsFloat, digits: int) -> str:
    """With a real minus sign, and a dash for NaN."""
    number = float(value)
    if not np.isfinite(number):
        return "–"
    return f"{number:z.{digits}f}".replace("-", "−")


def _margin(value: float) -> str:
    return f"± {value:.1f}" if value > 0 else ""
