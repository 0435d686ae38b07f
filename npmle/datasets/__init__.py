"""Two small published data sets, and simulators for three kinds of study."""

from npmle.datasets._published import load_cosmesis, load_h1n1
from npmle.datasets._simulated import make_current_status, make_partly_exact, make_visits

__all__ = ["load_cosmesis", "load_h1n1", "make_current_status", "make_partly_exact", "make_visits"]
