"""sipcore (read, solve and prove) beside the best grid peer of each large model, in one process.

python benchmarks/large_race.py [NAME[=SIZE] ...]    # needs piqp, clarabel and casadi
python benchmarks/large_race.py --growth             # time and memory at ten times the size
"""

import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import sipcore
from large_peers import MODELS

SIZES = {"spline_minimax": 400, "spline_monotone": 400, "slalom": 100}


def solve(name, size=None):
    params = {} if size is None else {"d" if name == "surface" else "n": size}
    return sipcore.solve(
        sipcore.load(Path(__file__).parent / "large" / f"{name}.mod", params=params)
    )


def timed(*runs):
    """The least time of each, and its answer. They take turns, as the machine's speed varies."""
    times, answers = [], []
    while len(times) < 2 or (len(times) < 9 and np.sum(times) < 10):
        times.append([])
        answers = []
        for run in runs:
            began = time.perf_counter()
            answers.append(run())
            times[-1].append(time.perf_counter() - began)
    return np.min(times, axis=0), answers


def race(name, size=None):
    twin = MODELS[name]() if size is None else MODELS[name](size)
    (ours, theirs), (result, x) = timed(partial(solve, name, size), twin.peer)
    verdict = f"{result.status}, {result.feasibility}"
    violations = [f"{max(0.0, twin.violation(point)):.0e}" for point in (result.x, x)]
    cells = [name, len(x), f"{ours:.2f}", violations[0], verdict, f"{theirs:.2f}", violations[1]]
    print("|", " | ".join(map(str, cells)), f"| {theirs / ours:.2f} |", flush=True)
    return theirs / ours


def peak_megabytes(name, size):
    tracemalloc.start()
    solve(name, size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def growth():
    print("| Model | n | Seconds | Times | Peak MB | Times | Verdict |\n" + "| --- " * 7 + "|")
    for name, size in SIZES.items():
        sizes = size, 10 * size
        (small, large), (_, result) = timed(*(partial(solve, name, n) for n in sizes))
        few, many = (peak_megabytes(name, n) for n in sizes)
        print(
            f"| {name} | {size}, {10 * size} | {small:.2f}, {large:.2f} | {large / small:.1f} | "
            f"{few:.0f}, {many:.0f} | {many / few:.1f} | {result.status}, {result.feasibility} |",
            flush=True,
        )


def main(words):
    if words == ["--growth"]:
        return growth()
    print("| Model | Variables | sipcore s | violation | Verdict | Peer s | violation | Speed-up |")
    print("| --- " * 8 + "|")
    cases = [word.split("=") for word in words or MODELS]
    ratios = [race(name, *map(int, size)) for name, *size in cases]
    return print(f"\nGeometric mean of the speed-up: {np.exp(np.mean(np.log(ratios))):.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
