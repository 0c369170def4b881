"""uv run python -m benchmarks.rates [MODULE ...]"""

import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import rates


def rows(name: str) -> list[str]:
    return [
        f"| {own.test} | {own.null} | {np.mean(own.on_null):.1%} of {len(own.on_null):,} | {own.effect} | "
        f"{np.mean(own.on_effect):.0%} |"
        for own in import_module(f"benchmarks.rates.{name}").rates()
    ]


if __name__ == "__main__":
    names = sys.argv[1:] or [own.name for own in pkgutil.iter_modules(rates.__path__) if own.name[0] != "_"]
    print("| Test | Null | Rejected | Planted effect | Found |\n|---|---|--:|---|--:|")
    with threadpool_limits(1), ProcessPoolExecutor(min(len(names), os.cpu_count())) as workers:
        for own in workers.map(rows, names):
            print(*own, sep="\n", flush=True)
