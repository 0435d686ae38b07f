"""Read the data sets of R packages."""

from typing import Any

from r_bridge._packages import require
from r_bridge._process import DEFAULT_TIMEOUT, host


def load_dataset(name: str, package: str, *, timeout: float | None = DEFAULT_TIMEOUT) -> Any:
    """A data frame, matrix or vector from an installed R package, as a pandas DataFrame.

    Factors become text, and NA becomes a missing value. Codes such as 100 for "never" stay as
    they are: see the data set's help page in R.
    """
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("load_dataset needs pandas: pip install pandas") from error
    require(package)
    reply, columns = host.call("dataset", timeout, name=name, package=package), []
    for j, kind in enumerate(reply["kinds"], start=1):
        values, blanks = reply[f"values{j}"], reply[f"blanks{j}"]
        for row in blanks:
            values[int(row)] = None
        column = pd.Series(values, dtype=None if kind == "text" else float)
        if kind in ("date", "instant"):
            column = pd.to_datetime(column, unit="D" if kind == "date" else "s", utc=kind != "date")
        elif kind in ("integer", "logical") and not blanks:
            column = column.astype(int if kind == "integer" else bool)
        columns.append(column)
    return pd.concat(columns, axis=1, keys=reply["columns"])
