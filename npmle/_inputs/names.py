"""What column names say: what each axis is called, and whether the ends are in pairs."""

import re
from collections.abc import Sequence

_WORD = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_SIDES = (
    ({"left", "l"}, {"right", "r", "u"}),
    ({"lower", "low", "lo", "lb", "lwr"}, {"upper", "high", "hi", "ub", "up", "upr"}),
    ({"start", "begin", "from"}, {"end", "stop", "to"}),
    ({"min", "earliest"}, {"max", "latest"}),
)
_FLAGS = {"event", "status", "censor", "censored", "cens", "delta", "observed", "died", "dead"}


def _words(name: str) -> set[str]:
    return {word.lower() for word in _WORD.findall(name)}


def _patterns(names: Sequence[str]) -> set[str]:
    """For each vocabulary, a letter for each name: L, R, or ? where it does not tell."""
    words = [_words(name) for name in names]
    return {
        "".join("?LR?"[bool(w & left) + 2 * bool(w & right)] for w in words)
        for left, right in _SIDES
    }


def _stem_by_letter(left: str, right: str) -> str | None:
    """What is left of names such as EL and ER, or ltime and rtime."""
    for at in (0, len(left) - 1) if len(left) == len(right) else ():
        stem = left[:at] + left[at + 1 :]
        if stem == right[:at] + right[at + 1 :] and (left[at] + right[at]).lower() in ("lr", "lu"):
            return stem
    return None


def lefts_come_first(names: Sequence[str]) -> bool:
    """Whether the names run left_1, left_2, right_1, right_2.

    "left_eye_low, left_eye_high, right_eye_low, ..." is in order by one vocabulary: that is enough.
    """
    d, patterns = len(names) // 2, _patterns(names)
    by_letter = all(map(_stem_by_letter, names[:d], names[d:]))
    return (by_letter or "L" * d + "R" * d in patterns) and "LR" * d not in patterns


def are_swapped(first: str, second: str) -> bool:
    patterns = _patterns([first, second])
    return "RL" in patterns and "LR" not in patterns


def names_a_flag(name: str, partner: str) -> bool:
    """True for "event" beside "time", but not for event_left beside event_right."""
    return bool(_words(name) & _FLAGS - _words(partner))


def axis_name(left: str | None, right: str | None) -> str | None:
    """What two column names share: "onset" for onset_left and onset_right."""
    if left is None or right is None:
        return None
    stem = _stem_by_letter(left, right)
    words, others = list(_WORD.finditer(left)), _WORD.findall(right)
    differing = [word for word, other in zip(words, others, strict=False) if word[0] != other]
    if stem is None and len(words) == len(others) and len(differing) == 1:
        stem = left[: differing[0].start()] + left[differing[0].end() :].lstrip("_ .-")
    if stem is None:
        return f"{left}..{right}"
    return stem.strip("_ .-") if re.search(r"[^\W\d_]", stem) else None


def complete(names: Sequence[str | None]) -> tuple[str, ...]:
    """A distinct name for every axis."""
    if list(names) == [None]:
        return ("time",)
    filled = [name or f"x{k}" for k, name in enumerate(names)]
    return tuple(f"{name}_{k}" if filled.count(name) > 1 else name for k, name in enumerate(filled))
