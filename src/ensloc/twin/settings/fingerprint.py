"""Tell whether a user's model or operator has changed since its runs were stored.

Pickles will not do: a script's classes pickle differently in each process, and a module's classes
pickle as their names, whatever is in them. So the object is first reduced to plain lists and
dictionaries. Their shape goes into the keys of stored runs, and must not change.
"""

from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

from dask.tokenize import tokenize

_PYTHON_MODULES = ("builtins", "types", "typing", "abc")
_PYTHON_DESCRIPTORS = ("member_descriptor", "_tuplegetter")  # of slots, and of named tuples
_FUNCTION_WRAPPERS = (property, cached_property, staticmethod, classmethod, MethodType, partial)
_WRAPPED = ("fget", "func", "__func__", "__self__", "args", "keywords")
_MOST_DEPTH = 12  # which also ends a loop of references


def fingerprint(component: object) -> dict[str, str]:
    """The name of an object's class, and a digest of its attributes and its classes' code.

    The global variables and functions that the code uses do not count.
    """
    digest = tokenize(_plain_instance(component, _MOST_DEPTH))
    return {"class": type(component).__qualname__, "digest": digest}


def _plain_instance(instance: object, depth: int) -> list[Any]:
    classes = [cls for cls in type(instance).__mro__ if cls.__module__ not in _PYTHON_MODULES]
    class_attributes = []
    slots = []
    for cls in classes:
        written = {name: value for name, value in vars(cls).items() if _is_users(name, value)}
        class_attributes.append(written)
        slots += [getattr(instance, name, None) for name in vars(cls).get("__slots__", ())]
    items = list(instance) if isinstance(instance, tuple) else []
    instance_attributes = [getattr(instance, "__dict__", {}), slots, items]
    return [_plain(class_attributes, depth - 1), _plain(instance_attributes, depth - 1)]


def _is_users(name: str, value: object) -> bool:
    """Whether the user wrote a class attribute. Those that Python adds differ between processes."""
    if isinstance(value, FunctionType):
        return True
    if name.startswith(("__", "_abc_")):
        return False
    return type(value).__name__ not in _PYTHON_DESCRIPTORS


def _plain(value: Any, depth: int) -> Any:
    if depth < 0:
        return None
    match value:
        case dict():
            return {str(key): _plain(item, depth - 1) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item, depth - 1) for item in value]
        case set() | frozenset():
            return sorted(map(repr, value))
        case type():
            return value.__qualname__
        case CodeType():
            return [value.co_code, value.co_names, _plain(value.co_consts, depth - 1)]
        case FunctionType():
            contents = [value.__code__, value.__defaults__, value.__kwdefaults__, _closure(value)]
            return _plain(contents, depth)
    return _plain_object(value, depth)


def _plain_object(value: Any, depth: int) -> Any:
    if isinstance(value, _FUNCTION_WRAPPERS):
        return _plain([getattr(value, name, None) for name in _WRAPPED], depth - 1)
    cls = type(value)
    is_from_script = cls.__module__ == "__main__" or "<locals>" in cls.__qualname__
    if is_from_script or isinstance(value, SimpleNamespace):
        return _plain_instance(value, depth)
    return value  # a library's object is left to Dask, which knows arrays and the like


def _closure(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the cell is empty
            values.append(cell.cell_contents)
    return values
