"""Primal heuristics. They propose sets and prove nothing."""
