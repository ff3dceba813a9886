"""Gurobi and HiGHS behind one Protocol."""
