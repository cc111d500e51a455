"""All that the proof in docs/guarantee.md covers. Every share of delta is spent in this package.

A method proposes a `RoundPlan`, and later seeds to verify. The certificates take its risk, draw its samples
on a stream that nothing has used, call the cover solver, and keep the bounds. Whatever a method proposes,
those bounds are true.
"""
