"""Find a cycle's members, and check that they make one ensemble."""

from collections.abc import Sequence
from functools import partial

from ensloc.core.errors import InputError
from ensloc.readers.inventory import (
    Inventory,
    lead_difference,
    take_inventory,
    variables_difference,
)
from ensloc.readers.sources import Described, describe_sources, whole_members
from ensloc.study.planning.cycle import input_files
from ensloc.study.stage_names import Stage
from ensloc.study.stages.job import CycleJob
from ensloc.study.store.records import Basis, Lineage

_FILES_PER_TASK = 50


def ingest(job: CycleJob) -> Lineage:
    read = partial(describe_sources, cycle=job.cycle, options=job.study.reading)
    batches = whole_members(job.plan.arrival.matches, _FILES_PER_TASK)
    results = job.map(read, batches) if len(batches) > 1 else map(read, batches)
    inventory = checked_inventory(
        job.cycle, [each for found in results for each in found], job.basis
    )
    grid = inventory.grid
    lineage = job.finish(
        inputs=input_files(job.plan.arrival),
        members=inventory.members,
        layout=inventory.layout,
        grid=f"{grid.shape}, {grid.levels} {grid.vertical}",
    )
    job.store.write_json(Stage.INGEST, lineage, inventory)
    return lineage


def checked_inventory(cycle: str, sources: Sequence[Described], basis: Basis) -> Inventory:
    """The cycle's inventory, with the study's variables and no others."""
    inventory = take_inventory(cycle, sources)
    found = inventory.variables
    inventory.variables = {label: found[label] for label in basis.variables if label in found}
    difference = variables_difference(inventory.variables, basis.variables)
    difference = difference or lead_difference(inventory.lead, basis.lead)
    if basis.levels.native and inventory.grid.levels != len(basis.levels.pressures):
        difference = f"it has {inventory.grid.levels} levels, not {len(basis.levels.pressures)}"
    if difference:
        raise InputError(
            f"{inventory.sources[0].path} does not fit the study's first cycle: {difference}. "
            "Replace it, or set input and levels to what all cycles have."
        )
    return inventory
