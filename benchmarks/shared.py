"""The workloads, measures and data that are kept outside the project, in ../shared."""

import importlib.util
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "shared"


def load(name):
    """One of its modules, or None, said aloud, where the folder is absent."""
    path = FOLDER / f"{name}.py"
    if not path.exists():
        print(f"Skipped: ../shared/{path.name} is not there.")
        return None
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
