"""One Prefect task per stage. The work itself is in ``ensloc.study`` and ``ensloc.twin``."""

from ensloc.runtime.telemetry import switch_telemetry_off

switch_telemetry_off()
