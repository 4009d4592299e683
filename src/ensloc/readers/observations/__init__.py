"""From a DA system's observation files to an ``ObservationTable``.

``formats`` tells a file's format by its content, and reads a cycle's files into one ``table``.
The formats are DART's observation sequences, JEDI's IODA files, and the ``plain`` NetCDF table.
"""

from ensloc.readers.observations.formats import is_observation_file, read_heading, read_observations
from ensloc.readers.observations.plain import write_plain_table
from ensloc.readers.observations.table import (
    UNKNOWN,
    ObservationTable,
    Verdict,
    VerticalKind,
    observation_table,
)

__all__ = [
    "UNKNOWN",
    "ObservationTable",
    "Verdict",
    "VerticalKind",
    "is_observation_file",
    "observation_table",
    "read_heading",
    "read_observations",
    "write_plain_table",
]
