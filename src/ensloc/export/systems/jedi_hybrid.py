"""The weights of JEDI's hybrid covariance. Follows OOPS b2e6d27: base/HybridCovariance.h."""

from dataclasses import replace

from ensloc.export.systems.system import yaml_in
from ensloc.export.text import number
from ensloc.verification.trials.localization import Setting

_YAML = """
# The weights in background error, whose covariance model is hybrid. Keep each covariance's keys.
components:
- covariance: {{covariance model: SABER}}
  weight: {{value: {static}}}
- covariance: {{covariance model: ensemble}}
  weight: {{value: {ensemble}}}"""


def hybrid_lines(setting: Setting) -> str:
    """To follow other lines. Empty for a setting without a static covariance."""
    if setting.hybrid is None:
        return ""
    return _YAML.format(
        static=number(setting.hybrid.static_weight[0]),
        ensemble=number(setting.hybrid.ensemble_weight[0]),
    )


def with_weights_read(setting: Setting, lines: str) -> Setting:
    if setting.hybrid is None:
        return setting
    static, ensemble = (part["weight"]["value"] for part in yaml_in(lines)["components"])
    hybrid = replace(setting.hybrid, static_weight=(static,), ensemble_weight=(ensemble,))
    return replace(setting, hybrid=hybrid)
