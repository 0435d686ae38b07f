"""Run the speed benchmarks beside whichever peers are installed, and check the answers."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks import cliffs, features, fits, peers, scaling
from benchmarks.measure import WORKLOADS, fit_alone

PARTS = {
    "plane": fits.in_the_plane,
    "shapes": fits.other_shapes,
    "line": fits.on_a_line,
    "reduction": features.reduction,
    "after": features.after_the_fit,
    "start": features.start_up,
    "ends": cliffs.at_the_ends,
    "study": scaling.height_map_study,
    "growth": scaling.growth,
    "calls": cliffs.every_call,
}
SLOW = ("start", "growth", "calls")


class Runs:
    """The slow measurements, each made once however many tables need it."""

    def __init__(self, seed):
        self._seed, self._ours, self._theirs, self.reductions = seed, {}, {}, {}

    def fit(self, name, n, d):
        if (name, n, d) not in self._ours:
            self._ours[name, n, d] = fit_alone(name, n, d, self._seed)
        return self._ours[name, n, d]

    def mlecens(self, name, n):
        if (name, n) not in self._theirs:
            X, ours = WORKLOADS[name](n, 2, self._seed), self.fit(name, n, 2)
            self._theirs[name, n] = peers.time_fit("computeMLE", X, ours.log_likelihood)
        return self._theirs[name, n]

    def curves(self, name):
        self.mlecens(name, 250)
        return {
            "npmle": {
                n: fit.seconds for (w, n, d), fit in self._ours.items() if (w, d) == (name, 2)
            },
            "MLEcens": {n: seconds for (w, n), seconds in self._theirs.items() if w == name},
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the largest jobs")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="some tables, and no plot")
    options = parser.parse_args()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    lines = [
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()},",
        f"{libraries}. Peers: {peers.describe()}. Seed {options.seed}.",
    ]
    print(*lines, sep="\n")
    runs, folder = Runs(options.seed), Path(__file__).with_name("results")
    folder.mkdir(exist_ok=True)
    for part in options.only or [p for p in PARTS if not (options.quick and p in SLOW)]:
        lines += PARTS[part](runs, options.seed, options.quick).lines
    (folder / "speed.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    if not options.only:
        scaling.draw(runs, folder / "speed.png")
    print(f"\nWritten to {folder}")


if __name__ == "__main__":
    main()
