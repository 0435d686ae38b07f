"""Read the data sets of R packages."""

from typing import Any

from r_bridge._packages import require
from r_bridge._process import DEFAULT_TIMEOUT, host


def load_dataset(name: str, package: str, *, timeout: float | None = DEFAULT_TIMEOUT) -> Any:
    """A data frame, matrix or vector from an installed R package, as a pandas DataFrame.

    Factors become text, and NA becomes a missing value. Codes such as 100 for "never" stay as
    they are: see the data set's help page in R.

    Parameters
    ----------
    name, package : str
        The data set, and the R package that holds it.
    timeout : float or None, default 600
        Seconds after which R is stopped with an `RError`.

    Returns
    -------
    DataFrame of shape (n_rows, n_columns)
        R's row names are its index, unless they only count the rows.

    Examples
    --------
    >>> import r_bridge
    >>> r_bridge.load_dataset("mtcars", "datasets").index[0]  # doctest: +SKIP
    'Mazda RX4'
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
    frame = pd.concat(columns, axis=1, keys=reply["columns"])
    return frame.set_axis(reply["row_names"]) if reply["row_names"] else frame
