"""Libraries that only some calls need."""

from typing import Any


def import_pandas(needed_by: str) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError(f"{needed_by} needs pandas: pip install pandas") from error
    return pandas
