"""`python -m npmle compile` fills the cache of compiled code, so that no later call waits."""

import argparse
import os
import sys
from pathlib import Path

import npmle
from npmle._runtime.compilation import KERNELS, NOTICE
from npmle._runtime.progress import progress


def compile_kernels() -> None:
    for name in (*npmle.__all__, "metrics"):  # importing a module registers its kernels
        getattr(npmle, name)
    kernels, NOTICE.is_due = [kernel for kernel in KERNELS if kernel.declared], False
    with progress(True, "kernels", len(kernels)) as advance:
        for done, kernel in enumerate(kernels, 1):
            if not kernel.load():
                sys.exit(
                    "\nThe compiled code could not be saved. Set NUMBA_CACHE_DIR to a folder that "
                    "can be written and has 20 MB free, both now and wherever npmle runs."
                )
            advance(done, "")
    folders = [Path(kernel.compiled.stats.cache_path).resolve() for kernel in kernels]
    print(f"The compiled code is under {os.path.commonpath(folders)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m npmle", description=__doc__)
    parser.add_argument("command", choices=["compile"])
    parser.parse_args()
    compile_kernels()
