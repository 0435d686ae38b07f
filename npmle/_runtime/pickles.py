"""Pickles that later releases can open.

A pickle names public classes only, so modules are free to move. A private dataclass is written
as a plain dict, under a name that never changes.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from scipy.sparse import csr_array

FORMAT_VERSION = 2
_NAME_KEY = "__npmle_record__"
_KINDS: dict[str, Callable[..., Any]] = {
    "sparse rows": lambda arrays, shape: csr_array(arrays, shape)
}
_NAMES: dict[type, str] = {}
Kind = TypeVar("Kind", bound=type)


def record(name: str) -> Callable[[Kind], Kind]:
    """Let a dataclass be stored. Its fields keep their names, and new ones need defaults."""

    def register(kind: Kind) -> Kind:
        _KINDS[name], _NAMES[kind] = kind, name
        return kind

    return register


def to_plain(value: Any) -> Any:
    """`value`, with every record in it turned into a dict."""
    if type(value) is csr_array:  # its own pickle names a private module of SciPy
        arrays = value.data, value.indices, value.indptr
        return {_NAME_KEY: "sparse rows", "arrays": arrays, "shape": value.shape}
    if type(value) in _NAMES:
        parts = {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
        return {_NAME_KEY: _NAMES[type(value)], **parts}
    return type(value)(map(to_plain, value)) if type(value) in (list, tuple) else value


def from_plain(value: Any) -> Any:
    """The inverse of `to_plain`."""
    if type(value) is dict and _NAME_KEY in value:
        parts = {name: from_plain(part) for name, part in value.items() if name != _NAME_KEY}
        return _KINDS[value[_NAME_KEY]](**parts)
    return type(value)(map(from_plain, value)) if type(value) in (list, tuple) else value


class Stored:
    """The state of a public class: its attributes as plain values, beside a format version."""

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: to_plain(value) for name, value in vars(self).items()}
        return {"format_version": FORMAT_VERSION, **attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.get("format_version", 1)  # results of format 1 carry no version
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This pickle has format version {version}, and this release of npmle reads "
                f"versions up to {FORMAT_VERSION}. Upgrade npmle."
            )
        attributes = {k: from_plain(v) for k, v in state.items() if k != "format_version"}
        vars(self).update(self._from_format_1(attributes) if version == 1 else attributes)

    def _from_format_1(self, attributes: dict[str, Any]) -> dict[str, Any]:
        """Today's attributes from those of format 1."""
        return attributes
