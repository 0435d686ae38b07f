"""Pickles that later releases can open."""

from typing import Any

FORMAT_VERSION = 1


class VersionedPickle:
    """The state is the attributes, all plain arrays and values, beside a format version.

    scikit-learn's own version check is left out, since nothing here depends on its internals.
    A release that changes the attributes raises the version and migrates in `__setstate__`.
    """

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes = dict(state)
        version = attributes.pop("format_version", None)
        if version != FORMAT_VERSION:
            raise ValueError(
                f"This pickle has format version {version}, and this release of npmle reads "
                f"version {FORMAT_VERSION}. Upgrade npmle."
            )
        vars(self).update(attributes)
