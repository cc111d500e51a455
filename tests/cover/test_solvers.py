"""One set of problems for every ILP solver."""

import itertools
import logging
import math
import sys
import threading
import time

import numpy as np
import psutil
import pytest

import tiptop_gpu as tt
from tiptop_gpu.cover.mip.program import cover_model, coverage
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cover.solvers import Solver, highs
from tiptop_gpu.cover.solvers.model import Effort
from tiptop_gpu.support.control import Control


@pytest.fixture(params=["highs", "highs in a child", "gurobi"])
def solver(request, monkeypatch):
    if request.param == "highs in a child":
        monkeypatch.setattr(highs, "LARGEST_IN_PROCESS", 0)
    with Solver(request.param.split()[0]) as solver:
        yield solver


def random_rows(width, height, size, scale=1.0):
    rng = np.random.default_rng(width)
    columns = np.concatenate([rng.choice(width, size, replace=False) for _ in range(height)])
    weights = rng.integers(1, 5, height) * scale
    return Rows(np.arange(height + 1) * size, columns.astype(np.uint32), weights, np.zeros(width))


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_the_optimum_at_any_scale(solver, scale):
    rows = random_rows(12, 60, 3, scale)
    best = max(coverage(rows, np.isin(range(12), picks)) for picks in itertools.combinations(range(12), 3))
    answer = solver.solve(cover_model(rows, np.ones(12), 3), None, Effort(), Control())
    assert answer.finished
    assert coverage(rows, answer.values[:12] > 0.5) == pytest.approx(best, rel=1e-9)
    assert answer.bound == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("limit", ["effort", "time", "interrupt"])
def test_a_hard_model_ends_at_each_limit_with_a_true_bound(solver, limit):
    """Unstopped, this model takes hours."""
    rows = random_rows(300, 1600, 12 if limit != "effort" else 3)  # HiGHS always finishes its first LP
    start = np.arange(300) < 20
    control = Control(0.3 if limit == "time" else None)
    if limit == "interrupt":
        threading.Timer(0.3, control.interrupt).start()
    effort = Effort(work=0.1 if limit == "effort" else math.inf)
    answer = solver.solve(cover_model(rows, np.ones(300), 20), None, effort, control)
    assert not answer.finished
    assert answer.bound >= coverage(rows, start)
    assert answer.values is None or np.count_nonzero(answer.values[:300] > 0.5) <= 20


def test_auto_passes_to_highs_when_gurobi_refuses_the_size():
    model = cover_model(random_rows(8, 2500, 2), np.ones(8), 7)
    try:
        Solver("gurobi").solve(model, None, Effort(), Control())
    except tt.BackendError as error:
        assert "licence is too small" in str(error)
    else:
        pytest.skip("this Gurobi licence has no size limit")
    solver = Solver("auto")
    assert solver.solve(model, None, Effort(), Control()).finished
    assert solver.name == "highs"
    solver.solve(cover_model(random_rows(8, 20, 2), np.ones(8), 2), None, Effort(), Control())
    assert solver.name == "gurobi"


def test_a_missing_solver_is_not_replaced(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(tt.BackendError, match="pip install"):
        tt.solve([(0, 1)], k=1, solver="gurobi")


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A program that embeds Python, and leaves a mark if it is started again."""
    program = tmp_path / "host"
    program.write_text(f'#!/bin/sh\ntouch "{tmp_path}/started"\n')
    program.chmod(0o755)
    monkeypatch.setattr(highs, "LARGEST_IN_PROCESS", 0)
    monkeypatch.setattr(sys, "executable", str(program))
    yield program
    assert not (tmp_path / "started").exists()


def solve_small(caplog):
    with caplog.at_level(logging.DEBUG, "tiptop_gpu"):
        answer = Solver("highs").solve(
            cover_model(random_rows(8, 20, 8), np.ones(8), 1), None, Effort(), Control()
        )
    assert answer.finished and answer.bound == pytest.approx(random_rows(8, 20, 8).weights.sum())
    assert "highs reached its gap" in caplog.text


def test_an_embedded_python_finds_its_interpreter(host, caplog):
    solve_small(caplog)
    assert "in this process" not in caplog.text


@pytest.mark.parametrize("case", ["embedded", "none", "empty", "frozen", "not executable", "another python"])
def test_without_an_interpreter_highs_runs_in_this_process(host, case, monkeypatch, caplog):
    for prefix in ("exec_prefix", "base_exec_prefix"):
        monkeypatch.setattr(sys, prefix, str(host.parent))
    python = host.with_name("python")
    if case == "frozen":
        monkeypatch.setattr(sys, "frozen", True, raising=False)
        host.rename(python)
    elif case in ("not executable", "another python"):
        python.write_text("#!/bin/sh\necho No module named highspy; exit 1\n")
        python.chmod(0o755 if case == "another python" else 0o644)
    sys.executable = {"embedded": str(host), "none": None, "empty": ""}.get(case, str(python))
    solve_small(caplog)
    assert "HiGHS runs in this process" in caplog.text


def test_a_limit_on_work_gives_the_same_answer_however_slow_the_machine(solver):
    class Slow(Control):
        def reason_to_stop(self):
            time.sleep(0.0005)

    model = cover_model(random_rows(60, 300, 4), np.ones(60), 8)
    first, second = (solver.solve(model, None, Effort(work=0.04), control) for control in (Control(), Slow()))
    assert not first.finished and first.bound < math.inf
    assert first[1:] == second[1:] and np.array_equal(first.values, second.values)
    assert 0.04 <= first.work < 0.08 and solver.work == 2 * first.work


@pytest.mark.parametrize("licensed", [True, False])
def test_a_run_asks_for_gurobis_licence_once(licensed, monkeypatch):
    import gurobipy

    events = []

    class Counted(gurobipy.Env):
        def start(self):
            events.append("start")
            if not licensed:
                raise gurobipy.GurobiError(10009, "no token")
            return super().start()

        def dispose(self):
            events.append("dispose")
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    with Solver("auto") as solver:
        for k in (1, 2, 3):
            assert solver.solve(
                cover_model(random_rows(8, 20, 2), np.ones(8), k), None, Effort(), Control()
            ).finished
        assert events == ["start"]
    assert (solver.name, "dispose" in events) == ("gurobi" if licensed else "highs", licensed)


def test_one_child_serves_a_run_and_ends_with_it(monkeypatch):
    monkeypatch.setattr(highs, "LARGEST_IN_PROCESS", 0)
    model, before = cover_model(random_rows(8, 20, 2), np.ones(8), 2), set(psutil.Process().children())

    def child_after_a_solve():
        assert solver.solve(model, None, Effort(), Control()).finished
        (child,) = set(psutil.Process().children()) - before
        return child

    with Solver("highs") as solver:
        first = child_after_a_solve()
        assert child_after_a_solve() == first
        solver.solve(model, None, Effort(), Control(0))
        assert (second := child_after_a_solve()) != first
    assert not second.is_running()


def test_an_infeasible_model_has_no_bound_above_minus_infinity(solver):
    model = cover_model(random_rows(8, 20, 2), np.ones(8), 2).with_row(np.arange(8), -np.ones(8), -3.0)
    assert solver.solve(model, None, Effort(), Control())[:3] == (None, -math.inf, True)


@pytest.mark.parametrize(
    "line",
    ["TimeLimit 0", "SolutionLimit 1", "BestObjStop 1", "BestBdStop 1e9", "Cutoff 1e9", "IterationLimit 0"],
)
def test_limits_in_a_gurobi_env_file_are_not_ours(line, tmp_path, monkeypatch):
    model = cover_model(random_rows(12, 60, 3), np.ones(12), 3)
    expected = Solver("gurobi").solve(model, None, Effort(), Control())
    (tmp_path / "gurobi.env").write_text(line + "\n")
    monkeypatch.chdir(tmp_path)
    answer = Solver("gurobi").solve(model, None, Effort(), Control())
    assert answer.finished and answer.bound == pytest.approx(expected.bound)
