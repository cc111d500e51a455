"""The coverage problem as a mixed-integer program, for Gurobi or HiGHS."""
