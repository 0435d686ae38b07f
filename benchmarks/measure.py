"""Time things, and collect the rows of a table."""

import multiprocessing
import re
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.designs import workloads
from npmle import IntervalCensoredNPMLE, datasets

WORKLOADS = {
    "current_status": datasets.make_current_status,
    "visits": datasets.make_visits,
    "partly_exact": datasets.make_partly_exact,
}
USUAL = ("current_status", "visits")


def simulator(name):
    return getattr(workloads, name)


def published(name):
    """A published data set, or None, said aloud, where those files are absent."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data" / f"{name}.csv"
    if not path.exists():
        print(f"Skipped: ../shared/data/{path.name} is not there.")
        return None
    return pd.read_csv(path)


def best_time(job, seconds=1.0, at_least=2):
    """The fastest of as many runs as fit in `seconds`, and the last result."""
    times = []
    while sum(times) < seconds or (len(times) < at_least and sum(times) < 10):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def fit(X):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the NPMLE is inconsistent")
        model = IntervalCensoredNPMLE().fit(X)
    assert model.optimality_gap_ <= 1e-9
    return model


@dataclass(frozen=True)
class Fit:
    seconds: float
    log_likelihood: float
    support: int
    peak_bytes: float
    added_bytes: float


def alone(job, *arguments):
    """Run a job in a process of its own, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def fit_alone(workload, n, d, seed):
    if n < 10_000:  # too small for its memory to be of interest
        return _fit_here(workload, n, d, seed)
    return alone(_fit_here, workload, n, d, seed)


def _fit_here(workload, n, d, seed):
    make = simulator(workload)
    fit(make(min(n, 1500), d, seed))
    before = peak_bytes()
    X = make(n, d, seed)
    seconds, model = best_time(lambda: fit(X), 0.5, at_least=3)
    peak = peak_bytes()
    return Fit(seconds, model.log_likelihood_, len(model.masses_), peak, peak - before)


def peak_bytes():
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])


def peak_memory():
    """That of this process as text, where the system tells."""
    return f"{peak_bytes() / 1e9:.2f} GB" if peak_bytes() > 0 else ""


def show(seconds):
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


class Table:
    """A Markdown table that prints each row as it comes."""

    def __init__(self, title, *columns):
        self.lines = []
        self.note(f"\n### {title}\n")
        self.add(*columns)
        self.add(*["---"] * len(columns))

    def note(self, line):
        self.lines.append(line)
        print(line, flush=True)

    def add(self, *cells):
        self.note(f"| {' | '.join(map(str, cells))} |")


class Comparisons(Table):
    """Each row sets our time beside another from the same run."""

    def __init__(self, title):
        super().__init__(title, "Job", "npmle", "Compared with", "Its time", "Ratio")

    def compare(self, job, ours, peer="", theirs=None, memory=None):
        """`theirs` is None for a peer that is missing."""
        cells = [job, show(ours) + (f", {memory / 1e9:.2f} GB" if memory else ""), peer]
        if theirs is None:
            self.add(*cells, "not installed" if peer else "", "")
            return
        ratio = theirs / ours
        self.add(*cells, show(theirs), f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}")
