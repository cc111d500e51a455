"""Learning IC probabilities from an action log.

timeline.py puts the log on a clock of whole steps, and evidence.py finds what it says about each arc.
likelihood.py is the model. em.py fits its three parts: the arcs (shrinkage.py), the law of the delays
(delays.py) and the background (background.py). validation.py scores the fit, and learner.py runs all
these, also on a shuffled and on resampled logs.
"""
