"""The Prefect flows, and the server and deployments that they run on."""

from ensloc.runtime.telemetry import switch_telemetry_off

switch_telemetry_off()
