"""What column names say: what each axis is called, and whether the ends are in pairs."""

import re
from collections.abc import Sequence

_WORD = re.compile(r"[A-Z][a-z]+|[A-Z]|[^\W\d_A-Z]+|\d+")
_SIDES = (
    ({"left", "l"}, {"right", "r", "u"}),
    ({"lower", "low", "lo", "lb"}, {"upper", "high", "hi", "ub", "up"}),
    ({"start", "begin", "from"}, {"end", "stop", "to"}),
    ({"min", "earliest"}, {"max", "latest"}),
)


def _sides(names: Sequence[str], left: set[str], right: set[str]) -> str:
    """A letter for each name: L, R, or ? where this vocabulary does not tell."""
    words = [{word.lower() for word in _WORD.findall(name)} for name in names]
    return "".join("?LR?"[bool(w & left) + 2 * bool(w & right)] for w in words)


def lefts_come_first(names: Sequence[str]) -> bool:
    """Whether the names run left_1, left_2, right_1, right_2.

    "left_eye_low, left_eye_high, right_eye_low, ..." is in order by one vocabulary: that is enough.
    """
    d = len(names) // 2
    patterns = {_sides(names, left, right) for left, right in _SIDES}
    return "L" * d + "R" * d in patterns and "LR" * d not in patterns


def axis_name(left: str | None, right: str | None) -> str | None:
    """What two column names share: "onset" for onset_left and onset_right."""
    if left is None or right is None:
        return None
    words, others = _WORD.findall(left), _WORD.findall(right)
    if len(words) == len(others):
        pairs = zip(_WORD.finditer(left), others, strict=True)
        differing = [word for word, other in pairs if word[0] != other]
        if len(differing) == 1:
            before, after = left[: differing[0].start()], left[differing[0].end() :]
            stem = (before + after.lstrip("_ .-")).strip("_ .-")
            return stem if re.search(r"[^\W\d]", stem) else None
    return f"{left}..{right}"


def complete(names: Sequence[str | None]) -> tuple[str, ...]:
    """A distinct name for every axis."""
    if list(names) == [None]:
        return ("time",)
    filled = [name or f"x{k}" for k, name in enumerate(names)]
    return tuple(f"{name}_{k}" if filled.count(name) > 1 else name for k, name in enumerate(filled))
