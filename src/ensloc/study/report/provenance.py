"""A cycle's ``provenance.json`` as tables of plain text, for the terminal and the Prefect UI."""

from typing import Any, NamedTuple

from ensloc.core.cycles import readable
from ensloc.core.errors import listed
from ensloc.core.vertical import VerticalCoordinate
from ensloc.study.diagnoses.registry import DIAGNOSES
from ensloc.study.observations.reading import FORMAT_TITLES
from ensloc.study.stage_names import InputKind, Stage
from ensloc.study.store.cycle import CycleStore
from ensloc.study.store.provenance import provenance_of

_MOST_FILES = 8


class TextTable(NamedTuple):
    headers: list[str]
    rows: list[list[str]]


def provenance_tables(store: CycleStore) -> list[TextTable]:
    """Of a cycle without a result, there are only the attempts."""
    record = provenance_of(store)
    result = store.lineage(Stage.DIAGNOSE)
    if result is None or not record["result_id"]:
        return [_attempts(record)]
    facts = {"Result": record["result_id"], "Prefect flow run": str(record["flow_run_id"])}
    if result.input_kind is InputKind.OBSERVATIONS:
        facts |= _observation_facts(record)
    else:
        facts |= _ensemble_facts(record, result.state.vertical.coordinate)
    versions = [f"{name} {version}" for name, version in record["versions"].items()]
    facts["Versions"] = ", ".join(versions)
    summary = TextTable(["Cycle", readable(record["cycle"])], list(map(list, facts.items())))
    return [summary, _stages(record), _inputs(record), _attempts(record)]


def _observation_facts(record: dict[str, Any]) -> dict[str, str]:
    settings = record["settings"]
    return {
        "Format": FORMAT_TITLES[record["layout"]],
        "Observations": f"{record['observations']:,} assimilated",
        "Members": str(len(record["members"])),
        "Sample": (
            f"up to {settings['analysis.patch_observations']:,} observations a patch, "
            f"seed {settings['sampling.seed']}"
        ),
    }


def _ensemble_facts(record: dict[str, Any], coordinate: VerticalCoordinate) -> dict[str, str]:
    settings = record["settings"]
    sampling = settings["sampling"]
    variables = [f"{label} = {name}" for label, name in settings["variables"].items()]
    levels = [f"{level:g}" for level in settings["levels"]]
    levels_heading = "Levels" if coordinate.kind == "level" else f"Levels ({coordinate.units})"
    facts = {
        "Variables": ", ".join(variables),
        levels_heading: listed(levels, most=24),
    }
    if record["derived"]:
        facts["Derived"] = "; ".join(f"{label}: {how}" for label, how in record["derived"].items())
    facts["Grid"] = f"{record['grid']}; {record['columns']:,} columns used"
    facts["Layout"] = record["layout"]
    facts["Subsamples"] = (
        f"{len(record['subsample_members'])} × {sampling['size']} of {len(record['members'])} "
        f"members, seed {sampling['seed']}, {sampling['reference']} reference"
    )
    for diagnosis in DIAGNOSES:
        facts |= diagnosis.provenance_rows(record)
    return facts


def _stages(record: dict[str, Any]) -> TextTable:
    rows = []
    for name, stage in record["stages"].items():
        hosts = sorted({worker["host"] for worker in stage["workers"]})
        jobs = sorted({worker["slurm_job_id"] for worker in stage["workers"]} - {None})
        seconds = f"{stage['seconds']:.2f}"
        rows.append([name, _time(stage["started"]), seconds, listed(hosts), listed(jobs)])
    return TextTable(["Stage", "Started (UTC)", "Seconds", "Hosts", "Jobs"], rows)


def _inputs(record: dict[str, Any]) -> TextTable:
    files = record["inputs"]
    rows = [
        [file["path"], f"{file['size']:,}", _time(file["modified"]), file["checksum"]]
        for file in files[:_MOST_FILES]
    ]
    if len(files) > _MOST_FILES:
        rows.append([f"… and {len(files) - _MOST_FILES} more in provenance.json", "", "", ""])
    return TextTable(["Input", "Bytes", "Modified (UTC)", "Checksum of the values"], rows)


def _attempts(record: dict[str, Any]) -> TextTable:
    rows = []
    for attempt in record["attempts"]:
        outcome = attempt["outcome"]
        if outcome != "done":
            outcome += f" in {attempt['stage']}"
        detail = attempt["error"] or attempt["result_id"] or ""
        rows.append([_time(attempt["started"]), attempt["host"], outcome, detail])
    return TextTable(["Attempt (UTC)", "Host", "Outcome", "Result or error"], rows)


def _time(iso_time: str) -> str:
    """To the second."""
    return iso_time[:19].replace("T", " ")
