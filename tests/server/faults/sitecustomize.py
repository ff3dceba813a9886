"""Faults for solver workers, switched on by files in the directory that TEST_FAULTS names.

<factory>.hold    a solve writes <factory>.pid, and then waits until this file is gone
no-licence        Gurobi refuses to solve, as when a web licence could not be renewed
"""

import os
import sys
import time
from pathlib import Path


def _install(directory):
    import gurobipy

    from lotgate.planning.planner import Planner

    build, plan, optimize = Planner.__init__, Planner.draft, gurobipy.Model.optimize

    def named_build(self, factory, *arguments):
        self.hold = directory / f"{factory.name}.hold"
        build(self, factory, *arguments)

    def held_plan(self, *arguments):
        hold = self.hold
        if hold.exists():
            draft = hold.with_suffix(".draft")
            draft.write_text(str(os.getpid()))
            draft.rename(hold.with_suffix(".pid"))
        while hold.exists():
            time.sleep(0.01)
        return plan(self, *arguments)

    def licensed_optimize(self, *arguments, **keywords):
        if (directory / "no-licence").exists():
            raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "License has expired")
        return optimize(self, *arguments, **keywords)

    Planner.__init__, Planner.draft = named_build, held_plan
    gurobipy.Model.optimize = licensed_optimize


if "lotgate.server.solving.worker" in sys.orig_argv:
    _install(Path(os.environ["TEST_FAULTS"]))
