"""Tell whether a user's model or operator has changed since its runs were stored.

Pickles will not do: a script's classes pickle differently in each process, and a module's classes
pickle as their names, whatever is in them.
"""

from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

from dask.tokenize import tokenize

_LIBRARY_CLASSES = ("builtins", "types", "typing", "abc")
_MOST_DEPTH = 12  # which also ends a loop of references


def fingerprint(part: object) -> dict[str, str]:
    """Of its attributes and the code of its classes, but not of the globals which that uses."""
    return {"class": type(part).__qualname__, "digest": tokenize(_instance(part, _MOST_DEPTH))}


def _instance(part: object, depth: int) -> list[Any]:
    classes = [each for each in type(part).__mro__ if each.__module__ not in _LIBRARY_CLASSES]
    attributes = [
        {name: value for name, value in vars(each).items() if _is_users(name, value)}
        for each in classes
    ]
    slots = [
        getattr(part, name, None) for each in classes for name in vars(each).get("__slots__", ())
    ]
    own = [getattr(part, "__dict__", {}), slots, list(part) if isinstance(part, tuple) else []]
    return [_plain(each, depth - 1) for each in (attributes, own)]


def _is_users(name: str, value: object) -> bool:
    """Python keeps its own books in a class, and they differ between processes."""
    is_python_s = name.startswith(("__", "_abc_")) or type(value).__name__ in (
        "member_descriptor",
        "_tuplegetter",
    )
    return isinstance(value, FunctionType) or not is_python_s


def _plain(value: Any, depth: int) -> Any:
    match value:
        case _ if depth < 0:
            return None
        case dict():
            return {str(key): _plain(each, depth - 1) for key, each in value.items()}
        case list() | tuple():
            return [_plain(each, depth - 1) for each in value]
        case set() | frozenset():
            return sorted(map(repr, value))
        case type():
            return value.__qualname__
        case CodeType():
            return [value.co_code, value.co_names, _plain(value.co_consts, depth - 1)]
    return _object(value, depth)


def _object(value: Any, depth: int) -> Any:
    """Those of libraries are left to Dask, which knows arrays and the like."""
    if isinstance(value, FunctionType):
        cells = []
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # an empty one
                cells.append(cell.cell_contents)
        return _plain([value.__code__, value.__defaults__, value.__kwdefaults__, cells], depth)
    if isinstance(
        value, property | cached_property | staticmethod | classmethod | MethodType | partial
    ):
        names = ("fget", "func", "__func__", "__self__", "args", "keywords")
        return _plain([getattr(value, name, None) for name in names], depth - 1)
    is_scripted = type(value).__module__ == "__main__" or "<locals>" in type(value).__qualname__
    return _instance(value, depth) if is_scripted or isinstance(value, SimpleNamespace) else value
