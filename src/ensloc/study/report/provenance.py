"""A cycle's provenance as tables of plain text, for the terminal and the Prefect UI."""

from typing import Any

from ensloc.core.cycles import readable
from ensloc.core.errors import listed
from ensloc.study.diagnoses.registry import DIAGNOSES

Table = tuple[list[str], list[list[str]]]

_MOST_FILES = 8


def provenance_tables(record: dict[str, Any]) -> list[Table]:
    result = [_facts(record), _stages(record), _inputs(record)] if record["result_id"] else []
    return [*result, _attempts(record)]


def _time(stamp: str) -> str:
    return stamp[:19].replace("T", " ")


def _facts(record: dict[str, Any]) -> Table:
    settings, drawn = record["settings"], record["subsample_members"]
    sampling = settings["sampling"]
    rows = {
        "Result": record["result_id"],
        "Prefect flow run": str(record["flow_run_id"]),
        "Variables": ", ".join(
            f"{label} = {name}" for label, name in settings["variables"].items()
        ),
        "Levels (hPa)": listed((f"{level:g}" for level in settings["levels"]), most=24),
        **(
            {"Derived": "; ".join(f"{k}: {how}" for k, how in derived.items())}
            if (derived := record["derived"])
            else {}
        ),
        "Grid": f"{record['grid']}; {record['columns']:,} columns used",
        "Layout": record["layout"],
        "Subsamples": f"{len(drawn)} × {sampling['size']} of {len(record['members'])} members, "
        f"seed {sampling['seed']}, {sampling['reference']} reference",
        **{name: text for d in DIAGNOSES for name, text in d.provenance_rows(record).items()},
        "Versions": ", ".join(f"{name} {version}" for name, version in record["versions"].items()),
    }
    return ["Cycle", readable(record["cycle"])], [list(row) for row in rows.items()]


def _stages(record: dict[str, Any]) -> Table:
    rows = []
    for name, stage in record["stages"].items():
        hosts = sorted({worker["host"] for worker in stage["workers"]})
        jobs = sorted({worker["slurm_job_id"] for worker in stage["workers"]} - {None})
        rows.append(
            [name, _time(stage["started"]), f"{stage['seconds']:.2f}", listed(hosts), listed(jobs)]
        )
    return ["Stage", "Started (UTC)", "Seconds", "Hosts", "SLURM jobs"], rows


def _inputs(record: dict[str, Any]) -> Table:
    files = record["inputs"]
    rows = [[f["path"], f"{f['size']:,}", _time(f["modified"]), f["checksum"]] for f in files]
    if len(rows) > _MOST_FILES:
        rows[_MOST_FILES:] = [
            [f"… and {len(rows) - _MOST_FILES} more in provenance.json", "", "", ""]
        ]
    return ["Input", "Bytes", "Modified (UTC)", "Checksum of the values"], rows


def _attempts(record: dict[str, Any]) -> Table:
    rows = []
    for attempt in record["attempts"]:
        outcome = f"{attempt['outcome']} in {attempt['stage']}"
        outcome = "done" if attempt["outcome"] == "done" else outcome
        detail = attempt["error"] or attempt["result_id"] or ""
        rows.append([_time(attempt["started"]), attempt["host"], outcome, detail])
    return ["Attempt (UTC)", "Host", "Outcome", "Result or error"], rows
