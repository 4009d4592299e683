"""One Prefect task per stage. The work itself is in ``ensloc.stages``."""

from ensloc.telemetry import switch_telemetry_off

switch_telemetry_off()
