"""After an upgrade, which leaves numba's cache behind, no kernel runs old code."""

import importlib
import sys

import pytest
from numba.core import event

SOURCES = {
    "constants": "import numpy as np\nFACTOR = 2\nTABLE = np.zeros(2000)\n",
    "leaf": """
from upgraded import constants
from upgraded.constants import TABLE
@kernel
def scale(x):
    return constants.FACTOR * x + TABLE[1000]
""",
    "middle": """
from upgraded import leaf
@kernel
def twice(x):
    return leaf.scale(leaf.scale(x))
""",
    "top": """
from upgraded.middle import twice
@kernel
def answer(x):
    return twice(x) + 1
""",
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that edits the package, imports it afresh and calls its top kernel."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (folder := tmp_path / "upgraded").mkdir()

    def install(old="", new=""):
        for name, source in SOURCES.items():
            text = "from npmle._runtime.compilation import kernel\n" + source.replace(old, new)
            if not (file := folder / f"{name}.py").exists() or file.read_text() != text:
                file.write_text(text)
        try:
            with event.install_recorder("numba:compile") as compiled:
                return importlib.import_module("upgraded.top").answer(3), bool(compiled.buffer)
        finally:
            for name in ["upgraded", *(f"upgraded.{name}" for name in SOURCES)]:
                sys.modules.pop(name, None)

    return install


def test_a_change_two_calls_away_is_compiled_and_no_other_is(install):
    assert install() == (13, True)
    assert install() == (13, False)
    assert install("FACTOR * x", "FACTOR + x") == (8, True)
    assert install("FACTOR = 2", "FACTOR = 3") == (28, True)
    assert install("np.zeros(2000)", "1.0 * (np.arange(2000) == 1000)") == (16, True)
    assert install("FACTOR = 2", "FACTOR = 2  # a comment") == (13, False)
