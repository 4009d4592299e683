"""Hand live objects, such as a plan and its workers, to a flow.

They cannot be parameters, since Prefect copies and stores those. A closure holds them instead.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from prefect import Flow

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def with_body(
    entry_point: Flow[_Parameters, _Result], body: Callable[[], _Result], run_name: str | None
) -> Flow[_Parameters, _Result]:
    """A flow that runs ``body``, and has the entry point's name, description and parameters."""

    @wraps(entry_point.fn)
    def call_body(*_: _Parameters.args, **__: _Parameters.kwargs) -> _Result:
        return body()

    return Flow(
        call_body,
        name=entry_point.name,
        flow_run_name=run_name,
        persist_result=False,
        validate_parameters=False,  # they are only shown, and each check builds a model anew
    )
