"""The block bound: a Lagrangian decomposition, with branch and bound in each block."""
