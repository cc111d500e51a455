import json
import os
import shutil
import signal
import subprocess
import sys
import warnings
from collections import Counter
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.certificate import estimators
from tiptop_gpu.certificate.base import RESERVE
from tiptop_gpu.certificate.covering import recalled
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.cli import main
from tiptop_gpu.cover.goal import Found
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cover.solvers.model import Answer, Effort, Model
from tiptop_gpu.engines.base import Stream, in_first_stream, tables_of
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.model.constraints import Duals, make_constraints
from tiptop_gpu.model.hyperedges import join
from tiptop_gpu.runtime.checkpoint import journaling
from tiptop_gpu.runtime.checkpoint.journal import Journal, key_of
from tiptop_gpu.runtime.checkpoint.samples import JournaledEngine
from tiptop_gpu.runtime.checkpoint.steps import JournaledSolver
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.support.control import Control

ROOT = Path(__file__).parents[2]
FIXTURE = Path(__file__).with_name("format-1.checkpoint")
NETWORK = power_law(1000, 1500)
OPTIONS = {"k": 3, "epsilon": 0.06, "rng": 5, "backend": "cpu"}
WEIGHTS = np.array([3.0, 2, 2])
KNAPSACK = Model(WEIGHTS, np.ones(3, bool), np.array([0, 3]), np.arange(3), WEIGHTS, np.array([4.0]))


def solve(network=NETWORK, **options):
    return tt.solve(network, **OPTIONS | options)


@pytest.fixture(scope="module")
def expected():
    return solve()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture
def work(monkeypatch):
    """The samples and ILPs that were really computed, by kind."""
    done = Counter()

    def count(owner, name, size, kind=None):
        function = getattr(owner, name)

        def counting(*arguments):
            done[kind or name] += size(arguments)
            return function(*arguments)

        monkeypatch.setattr(owner, name, counting)

    count(CpuEngine, "draw", lambda arguments: arguments[3])
    count(CpuEngine, "project", lambda arguments: arguments[3], "draw")
    count(CpuEngine, "count_hits", lambda arguments: arguments[3])
    count(CpuEngine, "cascades", lambda arguments: arguments[3])
    count(Solver, "solve", lambda _: 1)
    count(Pool, "project", lambda _: 1)
    return done


def test_a_checkpoint_changes_nothing_and_saves_the_sampling(path, expected, work):
    assert solve(checkpoint=path) == expected
    assert work["draw"] >= expected.search_samples
    first = work.copy()
    work.clear()
    assert solve(checkpoint=str(path), threads=1, time_limit=1e4, memory_limit=1e9) == expected
    assert work["draw"] == 0 and work["count_hits"] <= first["count_hits"] / 2
    assert work["project"] < first["project"] and work["solve"] == 0


def test_a_cover_is_kept_whole_unless_a_stop_had_a_part(path):
    found = Found(np.array([4, 2]), np.array([5.0, 0.25]), 5.25, np.inf, Duals(0.1), 2.0, True)
    calls = []
    with opened(NETWORK, path) as run:
        for name in (0, 0, 1, 1):

            def cover(name=name):
                calls.append(name)
                if name:
                    run.control.interrupt()
                return found

            kept = recalled(run, cover, Found, make_constraints(NETWORK.num_nodes, None, 2), name)
            assert all(map(np.array_equal, kept[:2], found[:2])) and kept[2:] == found[2:]
    assert calls == [0, 1, 1]


def test_forward_cascades_are_saved(path, work):
    def measured():
        with opened(NETWORK, path) as run:
            estimator = estimators.Forward(run, np.array([0, 5]), 1e4)
            return estimator.work, estimator.measure(run.stream("test"), 0, 500)

    first = measured()
    assert work.pop("cascades") > 500
    assert measured() == first and not work


@pytest.mark.parametrize("method", ["tiptop-paper", "t-saa", "imm"])
def test_other_methods_resume(method, path, work):
    options = {"network": power_law(40, 120), "method": method, "epsilon": 0.3}
    options |= {"realizations": 5, "plain_ilp": True} if method == "t-saa" else {}
    first = solve(**options, checkpoint=path)
    assert first == solve(**options) and (work["solve"] or method != "t-saa")
    work.clear()
    assert solve(**options, checkpoint=path) == first
    assert work["draw"] == work["solve"] == 0


def test_a_file_cut_anywhere_resumes_with_the_same_answer(path, expected, work):
    solve(checkpoint=path)
    whole, drawn = path.read_bytes(), []
    header = whole.index(b"}") + 1
    for length in (0, header, header + 7, header + 60, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        work.clear()
        with warnings.catch_warnings(action="error"):
            assert solve(checkpoint=path) == expected
        drawn.append(work["draw"])
    assert drawn == sorted(drawn, reverse=True) and drawn[-2] < drawn[0]


def test_altered_bytes_cost_work_and_not_the_answer(path, expected):
    solve(checkpoint=path)
    data = bytearray(path.read_bytes())
    data[data.index(b"}") + 100] ^= 1
    path.write_bytes(data)
    with pytest.warns(tt.TipTopWarning, match="damaged from byte"):
        assert solve(checkpoint=path) == expected
    with warnings.catch_warnings(action="error"):
        assert solve(checkpoint=path) == expected


KILLED_IN_A_WRITE = """
import os, signal, sys
import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tiptop_gpu.runtime.checkpoint.journal import Journal

def write(self, data, whole=Journal._write):
    if self._end > 100_000:
        print(self._end, flush=True)
        self._file.write(data[: len(data) // 2])
        os.kill(os.getpid(), signal.SIGKILL)
    whole(self, data)

Journal._write = write
tt.solve(power_law(1000, 1500), 3, epsilon=0.06, backend="cpu", checkpoint=sys.argv[1])
"""


def test_kill_9_in_a_write_loses_only_that_record_and_needs_no_rng(path, work):
    child = subprocess.run(
        [sys.executable, "-c", KILLED_IN_A_WRITE, path], cwd=ROOT, stdout=subprocess.PIPE, timeout=240
    )
    assert child.returncode == -signal.SIGKILL
    whole = path.read_bytes()[: int(child.stdout)]
    assert path.stat().st_size > len(whole)
    resumed = solve(checkpoint=path, rng=None)
    drawn = work.pop("draw", 0)
    assert path.read_bytes().startswith(whole)
    assert resumed == solve(rng=resumed.rng_seed) and drawn < work["draw"]


def test_a_stopped_run_is_the_start_of_the_whole_one(path, expected, monkeypatch):
    """Wherever it stops, it has spent only the whole run's risks, and a reserve on its closing test."""
    risks, left, spend = set(), [np.inf], RiskBudget.spend

    def noting(budget, share):
        risks.add(risk := spend(budget, share))
        return risk

    def reason_to_stop(self, reason=Control.reason_to_stop):
        left[0] -= 1
        if left[0] == 0:
            self.interrupt()
        return reason(self)

    monkeypatch.setattr(RiskBudget, "spend", noting)
    monkeypatch.setattr(Control, "reason_to_stop", reason_to_stop)
    left[0] = 10**6
    solve()
    allowed, checks, stops, closings = risks.copy(), 10**6 - left[0], 0, 0
    for moment in np.linspace(checks / 8, checks, 8).astype(int):
        path.unlink(missing_ok=True)
        risks.clear()
        for left[0] in (moment, moment // 2, moment // 3):
            with warnings.catch_warnings(action="ignore"):
                stops += solve(checkpoint=path).status == "interrupted"
        assert sum(risks - allowed) <= RESERVE * expected.delta <= expected.delta - sum(allowed)
        closings, left[0] = max(closings, len(risks - allowed)), -1
        assert solve(checkpoint=path) == expected
    assert stops >= 4 and closings > 1


def test_a_near_time_limit_does_not_shrink_the_rounds(path, monkeypatch):
    def start_large(self, *arguments, start=Pool.__init__):
        start(self, *arguments)
        self.members = 2**20  # only large rounds are timed

    monkeypatch.setattr(Pool, "__init__", start_large)
    whole = solve()
    monkeypatch.setattr(Control, "seconds_left", lambda _: 1e-9)
    assert solve(checkpoint=path) == whole != solve()


def test_any_ranges_give_what_the_engine_gives(path, work):
    rng, stream, seeds = np.random.default_rng(0), Stream(9), np.array([0, 618, 237])
    with closing(CpuEngine(tables_of(NETWORK), 1)) as plain, closing(Journal(path)) as journal:
        journal.begin({})
        engine = JournaledEngine(plain, journal, tables_of(NETWORK))
        for _ in range(30):
            cuts = np.sort(rng.integers(0, 3000, 6)).tolist()
            stop_at = seeds[: rng.integers(2)]
            for first, end in pairwise([0, *cuts] if rng.random() < 0.5 else cuts):
                batch = stream, first, end - first
                assert engine.count_hits(*batch, seeds) == plain.count_hits(*batch, seeds)
                found, wanted = (join(each.draw(*batch, stop_at)) for each in (engine, plain))
                assert all(map(np.array_equal, found, wanted))


def test_other_cuts_count_only_up_to_the_nearest_total(path, work):
    with closing(CpuEngine(tables_of(NETWORK), 1)) as plain, closing(Journal(path)) as journal:
        journal.begin({})
        engine = JournaledEngine(plain, journal, tables_of(NETWORK))
        for cuts in (range(0, 10_001, 1000), (0, 10, 4990, 10_000)):
            work.clear()
            for first, end in pairwise(cuts):
                engine.count_hits(Stream(9), first, end - first, np.array([0]))
    assert work["count_hits"] == 20


class Moody(Solver):
    """A solver whose answers depend on the clock."""

    def solve(self, *_):
        self.seconds += 2.5
        return Answer(None, self.seconds, False)


def test_ilp_answers_and_their_times_are_replayed_unless_cut_off(path):
    stopped = Control()
    stopped.interrupt()

    def session(clock, controls):
        with closing(Journal(path)) as journal:
            journal.resume() if journal.header else journal.begin({"run": 1})
            moody = Moody()
            moody.seconds, solver = clock, JournaledSolver(moody, journal)
            return [solver.solve(KNAPSACK, None, Effort(), each).bound for each in controls], solver.seconds

    assert session(0, [Control(), Control(), stopped]) == ([2.5, 5.0, 7.5], 7.5)
    assert session(100, [Control()] * 3) == ([2.5, 5.0, 102.5], 7.5)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"network": power_law(1000, 1500, 1)}, "another network"),
        ({"network": replace(NETWORK, model="lt")}, "another network"),
        ({"network": replace(NETWORK, benefit=np.arange(1000.0))}, "another network"),
        ({"k": 4}, "k or budget = 3.0, not 4.0"),
        ({"epsilon": 0.4}, "epsilon = 0.5, not 0.4"),
        ({"delta": 0.2}, "delta"),
        ({"include": [1]}, "another include"),
        ({"exclude": [1]}, "another exclude"),
        ({"method": "imm"}, "method = 'tiptop', not 'imm'"),
        ({"solver": "highs"}, "solver"),
        ({"rng": 6}, "rng = 5, not 6"),
    ],
)
def test_another_run_is_refused_and_the_file_kept(change, named, path):
    solve(checkpoint=path, epsilon=0.5)
    before = path.read_bytes()
    with pytest.raises(tt.InputError, match=named):
        solve(**{"checkpoint": path, "epsilon": 0.5} | change)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (b"source,target\n1,2\n", "is not a checkpoint"),
        (b"tiptop-gpu checkpoint 2\n", "format 2"),
        (b"tiptop-gpu checkpoint 1\n" + bytes(20), "header is cut off or altered"),
        (b"tiptop-gpu checkpoint 1\n" + bytes(200), "header is cut off or altered"),
    ],
)
def test_another_file_is_refused_and_kept(data, named, path):
    path.write_bytes(data)
    with pytest.raises(tt.InputError, match=named):
        solve(checkpoint=path)
    assert path.read_bytes() == data


def test_a_bad_path_is_refused_before_the_network_is_read(tmp_path):
    for bad, named in [
        (tmp_path, "folder"),
        (tmp_path / "no" / "file", "cannot write"),
        (True, "must be a path"),
    ]:
        with pytest.raises(tt.InputError, match=named):
            solve("absent.txt", checkpoint=bad)


def test_a_checkpoint_in_use_is_refused(path):
    with closing(Journal(path)), pytest.raises(tt.InputError, match="in use by another run"):
        solve(checkpoint=path)


@pytest.mark.parametrize("words", [[1, 1000], [2, 7], []])
def test_hyperedges_that_do_not_fit_never_reach_a_kernel(words, path):
    with opened(NETWORK, path) as run:
        key = key_of("hyperedges", *Stream(9), np.zeros(0, int))
        run.engine._journal.append(key, 0, 1, np.array(words, "<u4").tobytes())
        with pytest.raises(tt.InputError, match="do not fit the network"):
            run.engine.draw(Stream(9), 0, 1)


def test_a_full_disk_is_a_clear_error_and_the_run_resumes(path, expected, monkeypatch):
    class Small:
        """A file on a disk with 100 kB."""

        def __init__(self, file):
            self.file = file

        def write(self, data):
            if (room := 100_000 - os.fstat(self.file.fileno()).st_size) <= 0:
                raise OSError(28, os.strerror(28))
            return self.file.write(data[:room])

        def truncate(self, size):
            self.file.truncate(size)

    def write(self, data, whole=Journal._write):
        file, self._file = self._file, Small(self._file)
        try:
            whole(self, data)
        finally:
            self._file = file

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "_write", write)
        with pytest.raises(
            tt.InputError, match=r"cannot write the checkpoint .*No space left.*can be resumed"
        ):
            solve(checkpoint=path)
    assert 0 < path.stat().st_size < 100_000
    assert solve(checkpoint=path) == expected


def test_the_command_line_resumes(path, capsys):
    def answer(*options):
        code = main(["solve", str(ROOT / "examples/follows.csv"), "--json", f"--checkpoint={path}", *options])
        printed = capsys.readouterr()
        return code, json.loads(printed.out) if printed.out else printed.err

    (code, first), (_, second) = answer("-k", "2"), answer("-k", "2")
    assert code == 0 and all(first[name] == second[name] for name in ("seeds", "rng_seed", "ratio"))
    code, message = answer("-k", "3")
    assert code == 2 and "k or budget" in message


@contextmanager
def opened(network, path):
    terms, options = make_constraints(network.num_nodes, None, 1.0), {"method": "tiptop", "solver": "highs"}
    with (
        Settings(epsilon=0.1, delta=0.01, rng=12, backend="cpu", solver="highs").start(network) as run,
        journaling(run, path, terms, options, rng_given=True) as run,
    ):
        yield run


def fixture_steps(path):
    """The steps that made the fixture. It was written once, and is never written again."""
    network = tt.load([(0, 1), (0, 2), (1, 2), (2, 3), (3, 0), (4, 3)])
    with opened(network, path) as run:
        hyperedges = join(run.engine.draw(Stream(9), 0, 20))
        hits = run.engine.count_hits(Stream(9), 0, 100, np.array([4]))
        answer = run.solver.solve(KNAPSACK, None, Effort(), run.control)
    return network, [part.tolist() for part in hyperedges], hits, answer.values.round().tolist()


def test_format_1_still_opens(path, tmp_path, work):
    shutil.copy(FIXTURE, path)
    network, *stored = fixture_steps(path)
    assert not work
    assert stored == list(fixture_steps(tmp_path / "new")[1:])
    options = {"k": 1, "epsilon": 0.1, "delta": 0.01, "solver": "highs"}
    assert tt.solve(network, **options, checkpoint=path) == tt.solve(network, **options, rng=12)


def test_a_run_that_began_in_version_1_of_the_stream_goes_on_in_it(path, tmp_path):
    """Release 0.2 wrote the file, on a network whose arcs version 2 splits."""
    network = tt.load([(u, v, 0.4 ** (1 + (u + 2 * v) % 9)) for u in range(16) for v in range(16) if u != v])
    options = {"k": 2, "epsilon": 0.6, "solver": "highs"}
    shutil.copy(FIXTURE.with_name("stream-1.checkpoint"), path)
    resumed = tt.solve(network, **options, checkpoint=path)
    assert resumed == tt.solve(in_first_stream(network), **options, rng=3)
    assert (resumed.status, resumed.stream_version) == ("certified", 1)
    for _ in range(2):
        assert tt.solve(network, **options, rng=3, checkpoint=tmp_path / "new").stream_version == 2
