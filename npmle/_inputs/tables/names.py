"""What column names say: what each axis is called, and whether the ends are in pairs."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

_WORD = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_SIDES = (
    ({"left", "l"}, {"right", "r", "u"}),
    ({"lower", "low", "lo", "lb", "lwr"}, {"upper", "high", "hi", "ub", "up", "upr"}),
    ({"start", "begin", "from"}, {"end", "stop", "to", "finish"}),
    ({"min", "earliest"}, {"max", "latest"}),
)
# Pairs that can be two ends, but are too loose to show that columns are in the wrong order.
_LOOSE_SIDES = (
    ({"first", "entry", "enter", "onset"}, {"last", "exit", "offset"}),
    ({"last", "negative", "before", "previous"}, {"first", "positive", "after", "next"}),
    ({"inferior", "floor", "bottom"}, {"superior", "ceiling", "top"}),
)
_FLAGS = {"event", "status", "censor", "censored", "cens", "cnsr", "delta", "observed"}
_FLAGS |= {"died", "dead"}
_Vocabularies = Sequence[tuple[set[str], set[str]]]


def words_in(name: str) -> set[str]:
    """{"lead", "low", "2"} for "leadLow_2"."""
    return {word.lower() for word in _WORD.findall(name)}


def _differences(first: str, second: str) -> set[tuple[str, str]]:
    """Ways to say what sets two names apart, such as ("l", "u") for PLL and PUL."""
    words, others = words_in(first), words_in(second)
    found = {(a, b) for a in words - others for b in others - words if min(len(a), len(b)) > 1}
    first, second = first.strip().lower(), second.strip().lower()
    start = _shared_letters(first, second)
    stop = _shared_letters(first[start:][::-1], second[start:][::-1])
    # The parts may share their first letter, as in tmin and tmax.
    for at in {start, max(start - 1, 0)}:
        found.add((first[at : len(first) - stop], second[at : len(second) - stop]))
    return found


def _shared_letters(first: str, second: str) -> int:
    """How many letters two names have in common at their start."""
    return [*map(str.__eq__, first, second), False].index(False)


def _stands_for(part: str, word: str) -> bool:
    """True for "upp", "upr" and "upperbound" as "upper"."""
    if len(word) > 2 and part.startswith(word):
        return part[len(word) :] in ("", "er", "est", "imum", "bound", "limit", "lim", "time")
    letters = iter(word)
    return part[:1] == word[0] and all(letter in letters for letter in part)


def _differ_as_ends(first: str, second: str, vocabularies: _Vocabularies = _SIDES) -> bool:
    """Whether the names differ by a word for "left" and one for "right", however shortened."""
    letters = {("l", "r"), ("l", "u")}
    if not re.match(r" *l[a-z]", first.lower()):  # ldl and hdl are two things
        letters.add(("l", "h"))
    return any(
        any(_stands_for(a, word) for word in left) and any(_stands_for(b, word) for word in right)
        for a, b in _differences(first, second)
        if min(len(a), len(b)) > 1 or (a, b) in letters
        for left, right in vocabularies
    )


@lru_cache(maxsize=1024)
def look_like_ends(first: str, second: str) -> bool:
    """Whether two names say that they are a left and a right end. One name twice is exact."""
    return (
        first == second
        or "LR" in _patterns([first, second])
        or _differ_as_ends(first, second, (*_SIDES, *_LOOSE_SIDES))
    )


def differ_in_number(first: str, second: str) -> bool:
    """True for t1 and t2, or time and time2."""
    return re.sub(r"[\d_. ]", "", first) == re.sub(r"[\d_. ]", "", second)


def run_crosswise(names: Sequence[str]) -> bool:
    """Whether one change turns each name of the first half into its fellow in the second."""
    d = len(names) // 2
    return bool(set.intersection(*map(_differences, names[:d], names[d:])))


def _patterns(names: Sequence[str]) -> set[str]:
    """For each vocabulary, a letter for each name: L, R, or ? where it does not tell."""
    words = [words_in(name) for name in names]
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
    pairs = zip(names[0::2], names[1::2], strict=True)
    if "LR" * d in patterns or all(a == b or _differ_as_ends(a, b) for a, b in pairs):
        return False
    by_letter = all(map(_stem_by_letter, names[:d], names[d:]))
    by_part = all(map(_differ_as_ends, names[:d], names[d:]))
    return by_letter or by_part or "L" * d + "R" * d in patterns


def are_swapped(first: str, second: str) -> bool:
    patterns = _patterns([first, second])
    return "RL" in patterns and "LR" not in patterns


def names_a_flag(name: str, partner: str) -> bool:
    """True for "event" beside "time", but not for event_left beside event_right."""
    return bool(words_in(name) & _FLAGS - words_in(partner))


def axis_name(left: str | None, right: str | None) -> str | None:
    """What two column names share: "onset" for onset_left and onset_right."""
    if left is None or right is None:
        return None
    if left == right:
        return left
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
    if not any(names):
        return ("time",) if len(names) == 1 else tuple(f"x{k}" for k in range(len(names)))
    filled = [name or f"x{k}" for k, name in enumerate(names)]
    counts = Counter(filled)
    return tuple(f"{name}_{k}" if counts[name] > 1 else name for k, name in enumerate(filled))
