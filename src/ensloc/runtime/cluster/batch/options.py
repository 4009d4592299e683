"""dask-jobqueue's keys: from the study file, or else from the user's ``jobqueue.yaml``."""

from typing import Any

import dask.config

# The keys that hold lists, each with its former name.
_LISTS = {
    "worker_extra_args": "extra",
    "job_extra_directives": "job_extra",
    "job_script_prologue": "env_extra",
    "job_directives_skip": "header_skip",
}


class JobOptions:
    def __init__(self, kind: str, given: dict[str, Any]) -> None:
        self._section = given.get("config_name") or kind
        self._given = given

    def get(self, key: str) -> Any:
        given = self._given.get(key)
        return self._configured(key) if given is None else given

    def with_plain_lists(self) -> dict[str, Any]:
        """The given keys, with each list under its present name.

        dask-jobqueue ignores a former name beside a present one, and takes a text for a list of
        its letters.
        """
        options = {key: value for key, value in self._given.items() if key not in _LISTS.values()}
        for key, former_key in _LISTS.items():
            values = {name: self._given.get(name) for name in (key, former_key)}
            if all(value is None for value in values.values()):
                values = {name: self._configured(name) for name in values}
            options[key] = [entry for item in values.items() for entry in _entries(*item)]
        return options

    def _configured(self, key: str) -> Any:
        return dask.config.get(f"jobqueue.{self._section}.{key}", None)


def _entries(key: str, value: Any) -> list[str]:
    entries = value if isinstance(value, list | tuple | set) else [value]
    texts = []
    for entry in entries:
        if not isinstance(entry, str | int | float | None):
            raise ValueError(f"{key} must be a text or a list of texts, and holds {entry!r}")
        if entry is not None and str(entry).strip():  # an empty one would skip every directive
            texts.append(str(entry))
    return texts
