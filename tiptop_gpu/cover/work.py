"""What the solver's steps cost. Limits are on counted work and bytes, so that a run repeats on any machine.

A *visit* is one member of one row that compiled code goes through. *Work* is deterministic time, in units of
about a second of one core. These figures are measurements of the code, and not choices.
"""

VISITS_PER_WORK = 8e8
VISITS_PER_CALL = 5e4  # what the interpreter adds to a call of compiled code, with its arrays
SETUP_PASSES = 40  # over the candidates' rows, to cut out the core, cluster it and index its blocks
COPIES_OF_ROWS = 8  # the candidates', the core's, its pieces and the merged ones, each with an index
BYTES_PER_BRANCH = 3000  # that is open, with its path and its point
SOLVER_BYTES_PER_MEMBER = 400  # for an ILP solver's copies of the matrix, and its search
SOLVER_COLUMNS_PER_MEMBER = 8  # this many columns cost an ILP solver as much as one member
