"""Live progress through tqdm, which suits both terminals and notebooks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int, str], None]
"""Called with the number of steps done so far, and a few words on the state."""


@contextmanager
def progress(enabled: bool, steps: str, total: int | None = None) -> Iterator[Advance]:
    """A bar where the `total` is known, otherwise a counter. `steps` names what is counted."""
    if not enabled:
        yield lambda done, state: None
        return
    from tqdm.auto import tqdm  # slow to import, and most fits are silent

    count = "{n}" if total is None else "[{bar:30}] {n}/{total}"
    layout = f"{count} {steps}{{postfix}}, {{elapsed}}"
    with tqdm(total=total, file=sys.stdout, bar_format=layout, ascii=" #", miniters=0) as bar:

        def advance(done: int, state: str) -> None:
            bar.set_postfix_str(state, refresh=False)
            bar.update(done - bar.n)

        yield advance
