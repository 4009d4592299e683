"""Load the code of local workers once for them all, while Prefect's server boots.

The modules in this folder do their work as the process that workers fork from imports them.
"""

from ensloc.study.run import Run
from ensloc.study.stage_names import InputKind


def give_head_start(run: Run) -> None:
    if run.plan.work:
        run.workers.preload(modules_for(run.plan.survey.kind))


def modules_for(kind: InputKind) -> list[str]:
    names = ["stages", "libraries", "kernels"] if kind is InputKind.ENSEMBLE else ["stages"]
    return [f"{__name__}.{name}" for name in names]
