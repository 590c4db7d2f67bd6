"""Run as a script: one solver loads exported folders, reports on each start, and solves.

Usage: solve_files.py SOLVER FOLDER...   It prints a JSON line for each folder, with the cost of the
start as the solver itself took it and the optimum, and leaves its own solution file `solved.sol`.
"""

import io
import json
import re
import subprocess
import sys
from pathlib import Path


def with_highs(model, folder):
    import highspy

    highs, incumbents = highspy.Highs(), []
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("presolve", "off")
    assert highs.readModel(model) == highspy.HighsStatus.kOk
    assert highs.readSolution(f"{folder}/start.sol", 0) == highspy.HighsStatus.kOk
    highs.cbMipImprovingSolution += lambda e: incumbents.append(e.data_out.objective_function_value)
    highs.run()
    highs.writeSolution(f"{folder}/solved.sol", 0)
    return incumbents[0], highs.getInfo().objective_function_value


def with_scip(model, folder):
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(model)
    start = scip.readSolFile(f"{folder}/start.sol")
    assert scip.checkSol(start, original=True)
    cost = scip.getSolObjVal(start)
    assert scip.addSol(start)
    scip.optimize()
    scip.writeBestSol(f"{folder}/solved.sol")
    return cost, scip.getObjVal()


def with_gurobi(model, folder):
    import gurobipy

    environment = gurobipy.Env(params={"LogToConsole": 0, "LogFile": f"{folder}/log", "MIPGap": 0})
    gurobi, incumbents = gurobipy.read(model, environment), []

    def watch(_, where):
        if where == gurobipy.GRB.Callback.MIPSOL:
            incumbents.append(gurobi.cbGet(gurobipy.GRB.Callback.MIPSOL_OBJ))

    gurobi.read(f"{folder}/start.mst")
    gurobi.optimize(watch)
    gurobi.write(f"{folder}/solved.sol")
    assert "Loaded user MIP start" in Path(folder, "log").read_text()
    return incumbents[0], gurobi.ObjVal


def with_cplex(model, folder):
    import cplex

    solver, log = cplex.Cplex(), io.StringIO()
    solver.set_results_stream(log)
    solver.set_log_stream(log)
    solver.parameters.mip.tolerances.mipgap.set(0)
    solver.read(model)
    solver.MIP_starts.read(f"{folder}/start.mst")
    solver.solve()
    solver.solution.write(f"{folder}/solved.sol")
    taken = re.search(r"defined initial solution with objective (\S+)\.", log.getvalue())
    return float(taken[1]), solver.solution.get_objective_value()


def with_cbc(model, folder):
    """CBC logs a start's cost only after its presolve, so the cost is taken from the file."""
    start, solved = f"{folder}/start.sol", f"{folder}/solved.sol"
    command = ["cbc", model, "mipstart", start, "solve", "solution", solved]
    log = subprocess.check_output(command, text=True)
    assert "MIPStart provided solution" in log or re.search(r"Enumerated nodes: +0\n", log)
    return [float(Path(each).read_text().splitlines()[0].split()[-1]) for each in (start, solved)]


if __name__ == "__main__":
    for each in sys.argv[2:]:
        costs = globals()[f"with_{sys.argv[1]}"](str(next(Path(each).glob("model.*"))), each)
        print("costs", json.dumps(costs))
