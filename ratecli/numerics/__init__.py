"""Option formulas, random numbers, solvers and the compiled calculator; no finance objects."""
