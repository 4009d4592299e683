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
from ensloc.readers.member_files import DescribedFiles, describe_member_files, split_between_members
from ensloc.study.planning.cycle import input_files
from ensloc.study.stage_names import Stage
from ensloc.study.stages.work import CycleWork
from ensloc.study.store.records import Lineage, StateDefinition

_FILES_PER_TASK = 50


def ingest(work: CycleWork) -> Lineage:
    read = partial(describe_member_files, cycle=work.cycle, options=work.study.reading)
    batches = split_between_members(work.plan.arrival.matches, _FILES_PER_TASK)
    results = work.map(read, batches) if len(batches) > 1 else map(read, batches)
    inventory = checked_inventory(
        work.cycle, [each for found in results for each in found], work.state
    )
    grid = inventory.grid
    lineage = work.finish(
        inputs=input_files(work.plan.arrival),
        members=inventory.members,
        layout=inventory.layout,
        grid=f"{grid.shape}, {grid.levels} {grid.vertical}",
    )
    work.store.write_json(Stage.INGEST, lineage, inventory)
    return lineage


def checked_inventory(
    cycle: str, sources: Sequence[DescribedFiles], state: StateDefinition
) -> Inventory:
    """The cycle's inventory, with the study's variables and no others."""
    inventory = take_inventory(cycle, sources)
    found = inventory.variables
    inventory.variables = {label: found[label] for label in state.variables if label in found}
    difference = variables_difference(inventory.variables, state.variables)
    difference = difference or lead_difference(inventory.lead, state.lead)
    if state.levels.native and inventory.grid.levels != len(state.levels.pressures):
        difference = f"it has {inventory.grid.levels} levels, not {len(state.levels.pressures)}"
    if difference:
        raise InputError(
            f"{inventory.path} does not fit the study's first cycle: {difference}. "
            "Replace it, or set input and levels to what all cycles have."
        )
    return inventory
