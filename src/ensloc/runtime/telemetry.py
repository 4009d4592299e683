"""Keep Prefect from reporting home."""

import os

_OFF = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


def switch_telemetry_off() -> None:
    """Call this before Prefect is imported. A user's own setting is kept."""
    for name, value in _OFF.items():
        os.environ.setdefault(name, value)
