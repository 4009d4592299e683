"""Synthetic observation sequences, record by record as DART's write_obs_seq lays them out."""

import struct

import numpy as np

from ensloc.readers.observations import UNKNOWN, Verdict, VerticalKind
from support.observation_files import random_table

_FLAGS = {
    Verdict.ACCEPTED: (0, 2),
    Verdict.PASSIVE: (1, 3),
    Verdict.OPERATOR_FAILED: (4, 4),
    Verdict.NOT_SELECTED: (5, 5),
    Verdict.FLAGGED_BEFORE: (6, 6),
    Verdict.OUTLIER: (7, 7),
    Verdict.NO_VERTICAL_CONVERSION: (8, 8),
}
_WHICH_VERT = {
    VerticalKind.NONE: -2,
    VerticalKind.SURFACE: -1,
    VerticalKind.MODEL_LEVEL: 1,
    VerticalKind.PRESSURE: 2,
    VerticalKind.HEIGHT: 3,
    VerticalKind.SCALE_HEIGHT: 4,
}
_MISSING = -888888.0

# A record is a tuple. A string stands for a label that only the text has.
_EXTRAS = {
    "RADIOSONDE_TEMPERATURE": [],
    "IDENTITY": [],
    "DOPPLER_RADIAL_VELOCITY": [
        *("platform", "loc3d", (4.5, 0.6, 380.0, 3), "dir3d", (0.7, 0.7, 0.01), (32.0,), (1,))
    ],
    "GPSRO_REFRACTIVITY": ["gpsroref", (1,), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, b"GPSREF")],
    "GOES_16_ABI_RADIANCE": [(b"visir",), (1.0, 2.0, 3.0, 4.0), (4, 16, 44, 9), (0.5,), (1,)],
    "EOS_2_AMSUA_TB": [(b"mw   ",), (1.0, 2.0), (9, 2, 3, 7), (0.1, 0.2), (1.0,) * 5, (1,)],
    "RAW_STATE_1D_INTEGRAL": [(0.1, 5, 1), (1,)],
    "GOES_CWP_PATH": [(900.0, 400.0), (1,)],
}
_CHANNELS = {"GOES_16_ABI_RADIANCE": 9, "EOS_2_AMSUA_TB": 7}


def dart_table(count=40, members=5, seed=0, *, on_a_ring=False):
    """All that a sequence can hold."""
    types = np.resize(np.arange(len(_EXTRAS)), count)
    ring = {"latitude": 0, "vertical_kind": VerticalKind.NONE, "ring_length": 1.0}
    columns = {
        "type_names": list(_EXTRAS),
        "type": types,
        "verdict": np.resize(list(_FLAGS), count),
        "vertical_kind": np.resize(list(_WHICH_VERT), count),
        "channel": np.array([_CHANNELS.get(name, UNKNOWN) for name in _EXTRAS])[types],
        "station": UNKNOWN,
    }
    return random_table(count, members, seed, **columns | (ring if on_a_ring else {}))


def sequence_records(table, stored_order=None, *, is_binary=False):
    """The table's order is that of the linked list. Every third has an external H(x)."""
    stored_order = range(len(table)) if stored_order is None else stored_order
    key_of = {row: key for key, row in enumerate(stored_order, 1)}
    stages = ("prior", "posterior")
    copies = ["NCEP BUFR observation", "truth"]
    copies += [f"{stage} ensemble {name}" for name in ("mean", "spread") for stage in stages]
    copies += [f"{s} ensemble member {m + 1:6}" for m in range(table.members) for s in stages]
    types = [(10 + at, name) for at, name in enumerate(table.type_names) if name != "IDENTITY"]

    yield from [(b"obs_sequence",), (b"obs_type_definitions",), (len(types),)]
    yield from [(number, name.ljust(31).encode()) for number, name in types]
    if is_binary:
        yield (len(copies), 2, len(table), len(table))
    else:
        yield f" num_copies: {len(copies)} num_qc: 2\n num_obs: {len(table)} max_num_obs: 9"
    for name in [*copies, "Data QC", "DART quality control"]:
        yield (name.ljust(64).encode(),)
    ends = key_of.get(0, -1), key_of.get(len(table) - 1, -1)
    yield ends if is_binary else " first: {} last: {}".format(*ends)
    for row in stored_order:
        yield f" OBS {key_of[row]:12}"
        priors = np.nan_to_num(table.prior[row], nan=_MISSING).tolist()
        members = [value for prior in priors for value in (prior, _MISSING)]
        flag = float(_FLAGS[table.verdict[row]][row % 2])
        yield from [
            (value,) for value in [float(table.value[row]), *[1.5] * 5, *members, 1.0, flag]
        ]
        yield (key_of.get(row - 1, -1), key_of.get(row + 1, -1), -1)
        yield from _definition(table, row, is_binary)


def _definition(table, row, is_binary):
    yield "obdef"
    if table.ring_length:
        yield from ["loc1d", (float(table.longitude[row] / 360),)]
    else:
        kind = table.vertical_kind[row]
        vertical = table.vertical[row] * (100 if kind == VerticalKind.PRESSURE else 1)
        place = np.radians([table.longitude[row], table.latitude[row]]).tolist()
        yield from ["loc3d", (*place, float(np.nan_to_num(vertical)), _WHICH_VERT[kind])]
    name = table.type_names[table.type[row]]
    yield from ["kind", (-888888 if name == "IDENTITY" else 10 + int(table.type[row]),)]
    yield from _EXTRAS.get(name, [])
    if row % 3 == 0:
        yield (2, -123) if is_binary else f"external_FO{2:8}{row:8}"
        yield (280.0, 281.0)
    days, seconds = divmod((table.time[row] - np.datetime64("1601-01-01")).astype(int), 86400)
    yield from [(int(seconds), int(days)), (float(table.error[row] ** 2),)]


def as_text(table, stored_order=None, real="{!r}"):
    def word(item):
        if isinstance(item, bytes):
            return item.decode()
        return real.format(item) if isinstance(item, float) else f"{item:6}"

    records = sequence_records(table, stored_order)
    lines = [
        record if isinstance(record, str) else " ".join(map(word, record)) for record in records
    ]
    return "".join(f"{line}\n" for line in lines).encode()


def as_binary(table, stored_order=None, order="<", real="d"):
    def packed(item):
        if isinstance(item, bytes):
            return item
        return struct.pack(order + (real if isinstance(item, float) else "i"), item)

    content = bytearray()
    for record in sequence_records(table, stored_order, is_binary=True):
        if not isinstance(record, str):
            data = b"".join(map(packed, record))
            content += packed(len(data)) + data + packed(len(data))
    return bytes(content)
