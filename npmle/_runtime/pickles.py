"""Pickles that later releases can open.

A pickle names public classes only, so modules are free to move. A private dataclass is written
as a plain dict, under a name that never changes.
"""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any, TypeVar

from scipy.sparse import csr_array

FORMAT_VERSION = 4
MIGRATIONS: list[tuple[int, type, Callable[[dict[str, Any]], None]]] = []  # see _migrations.py
_NAME_KEY = "__npmle_record__"
_KINDS: dict[str, Callable[..., Any]] = {
    "sparse rows": lambda arrays, shape: csr_array(arrays, shape)
}
_NAMES: dict[type, str] = {}
Kind = TypeVar("Kind", bound=type)


def record(name: str) -> Callable[[Kind], Kind]:
    """Let a dataclass be stored. A new field needs a default, and any other change a migration."""

    def register(kind: Kind) -> Kind:
        _KINDS[name], _NAMES[kind] = kind, name
        return kind

    return register


def as_record(kind: str, /, **parts: Any) -> dict[str, Any]:
    """A record as it is stored."""
    return {_NAME_KEY: kind, **parts}


def to_dicts(value: Any) -> Any:
    """`value`, with every record in it turned into a dict."""
    if type(value) is csr_array:  # its own pickle names a private module of SciPy
        arrays = value.data, value.indices, value.indptr
        return as_record("sparse rows", arrays=arrays, shape=value.shape)
    if type(value) in _NAMES:
        parts = {field.name: to_dicts(getattr(value, field.name)) for field in fields(value)}
        return as_record(_NAMES[type(value)], **parts)
    return type(value)(map(to_dicts, value)) if type(value) in (list, tuple) else value


def from_dicts(value: Any) -> Any:
    """The inverse of `to_dicts`."""
    if type(value) is dict and _NAME_KEY in value:
        parts = {name: from_dicts(part) for name, part in value.items() if name != _NAME_KEY}
        return _KINDS[value[_NAME_KEY]](**parts)
    return type(value)(map(from_dicts, value)) if type(value) in (list, tuple) else value


def records_in(value: Any, kind: str) -> Iterator[dict[str, Any]]:
    """Each stored record of this kind, however deep it lies. It is for migrations."""
    if type(value) is dict and value.get(_NAME_KEY) == kind:
        yield value
    elif type(value) in (dict, list, tuple):
        for part in value.values() if type(value) is dict else value:
            yield from records_in(part, kind)


def state_of(instance: object) -> dict[str, Any]:
    """The attributes as plain values, beside a format version."""
    attributes = {name: to_dicts(value) for name, value in vars(instance).items()}
    return {"format_version": FORMAT_VERSION, **attributes}


def restore(instance: object, state: dict[str, Any]) -> None:
    """The inverse of `state_of`, from this format or any earlier one."""
    importlib.import_module("npmle._migrations")  # with every kind of record that it may hold
    version = state.get("format_version", 1)  # results of format 1 carry no version
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This pickle has format version {version}, and this release of npmle reads versions "
            f"up to {FORMAT_VERSION}. Upgrade npmle."
        )
    attributes = {name: value for name, value in state.items() if name != "format_version"}
    for reads, kind, migrate in MIGRATIONS:
        if version <= reads and isinstance(instance, kind):
            migrate(attributes)
    vars(instance).update({name: from_dicts(value) for name, value in attributes.items()})


def stored(kind: Kind) -> Kind:
    """Have a public class pickled in this way."""
    public: Any = kind
    public.__getstate__, public.__setstate__ = state_of, restore
    return kind
