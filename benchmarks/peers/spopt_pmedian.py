"""Solve a p-median instance with spopt and HiGHS, and print the answer as one line of JSON.

Run by `benchmarks.pmedian` with a Python that has spopt and highspy:
`spopt_pmedian.py COSTS.npy P SECONDS THREADS`. The time includes building the model.
"""

import json
import sys
import time

import numpy as np
import pulp
from spopt.locate import PMedian


def main(path: str, p: str, seconds: str, threads: str) -> None:
    cost = np.load(path)
    began = time.perf_counter()
    model = PMedian.from_cost_matrix(cost, np.ones(len(cost)), int(p))
    left = max(0.1, float(seconds) - (time.perf_counter() - began))
    solver = pulp.HiGHS(msg=False, timeLimit=left, gapRel=0, threads=int(threads))
    try:
        model.solve(solver, results=False)
        sites = [j for j, variable in enumerate(model.fac_vars) if (variable.value() or 0) > 0.5]
    except RuntimeError:  # spopt's way to say that there is no solution
        sites = []
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    print(json.dumps({"sites": sites, "proven": proven, "seconds": time.perf_counter() - began}))


if __name__ == "__main__":
    main(*sys.argv[1:])
