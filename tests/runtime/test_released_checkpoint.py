"""A checkpoint of a whole run under `ratio`, with candidates, as the second release wrote it."""

import shutil
from pathlib import Path

import pytest

import tiptop_gpu as tt

FIXTURE = Path(__file__).with_name("format-1b.checkpoint")  # written once; never write it again
EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 0), (4, 3)]
OPTIONS = {"k": 1, "ratio": 0.5, "delta": 0.1, "solver": "highs", "candidates": [0, 1, 2, 4], "threads": 1}


def test_it_resumes_as_the_same_run_and_keeps_its_records(tmp_path):
    path = Path(shutil.copy(FIXTURE, tmp_path))
    plan = tt.solve(EDGES, **OPTIONS, checkpoint=path)
    assert (plan.status, plan.rng_seed) == ("certified", 12)
    assert plan == tt.solve(EDGES, **OPTIONS, rng=12)
    assert path.read_bytes().startswith(FIXTURE.read_bytes())


def test_it_still_knows_its_own_options(tmp_path):
    with pytest.raises(tt.InputError, match="other candidates"):
        tt.solve(EDGES, **OPTIONS | {"candidates": [0, 1]}, checkpoint=shutil.copy(FIXTURE, tmp_path))
