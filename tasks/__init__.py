"""One Prefect task per stage. The work itself is in ``ensloc.stages``."""

from ensloc.runtime.telemetry import switch_telemetry_off

switch_telemetry_off()
