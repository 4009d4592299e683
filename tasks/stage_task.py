"""What all of ensloc's tasks have in common."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def stage_task(function: Callable[_Parameters, _Result]) -> Task[_Parameters, _Result]:
    """A task whose runs are named after it. The store knows what is done, so Prefect need not."""
    name = function.__name__
    return Task(
        function, name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False
    )
