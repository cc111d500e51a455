"""The Dask engine, with real worker processes on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tiptop_gpu.cli import main
from tiptop_gpu.cpu_fallback.packing import pack
from tiptop_gpu.engines import local, membership, open_engine, probe, remote
from tiptop_gpu.engines.base import Stream, out_arcs_of, tables_of, with_benefit
from tiptop_gpu.engines.tuning import CLUSTER
from tiptop_gpu.model.hyperedges import join
from tiptop_gpu.support import control
from tiptop_gpu.support.control import Control, Pace

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

ROOT = Path(__file__).parents[2]
NETWORK = power_law(1000, 1500)
OPTIONS = {"k": 3, "epsilon": 0.06, "rng": 5}
PATIENCE = "distributed.comm.timeouts.connect"
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def bare_scheduler():
    return distributed.LocalCluster(
        n_workers=0, protocol="tcp", **LOOPBACK, scheduler_kwargs={"dashboard": False}
    )


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Cluster:
    """A scheduler and its workers, which nothing restarts."""

    def __init__(self, client, folder):
        self.client, self._folder, self._processes = client, folder, []

    def addresses(self):
        return sorted(self.client.nthreads())

    def resize(self, count):
        """Start or kill workers until there are `count`."""
        for address in self.addresses()[count:]:
            self.kill(address)
        options = ["--no-nanny", "--no-dashboard", "--nthreads=2", "--memory-limit=0"]
        options += [f"--{name.replace('_', '-')}={value}" for name, value in LOOPBACK.items()]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", self.client.scheduler.address]
        for _ in range(count - len(self.addresses())):
            worker = [*command, *options, f"--local-directory={self._folder}"]
            self._processes.append(subprocess.Popen(worker, cwd=ROOT, stderr=subprocess.DEVNULL))
        wait_until(lambda: len(self.addresses()) == count)

    def on(self, address, function, *arguments):
        return self.client.run(function, *arguments, workers=[address])[address]

    def kill(self, address):
        pid = self.on(address, os.getpid)
        next(process for process in self._processes if process.pid == pid).kill()
        wait_until(lambda: address not in self.addresses())

    def sessions(self):
        def count():
            from tiptop_gpu.engines import remote

            return len(remote._sessions)

        return sum(self.client.run(count).values())

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    tt.sample(NETWORK, 1)  # so that the workers find the sampler compiled
    with (
        bare_scheduler() as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
        closing(Cluster(client, tmp_path_factory.mktemp("workers"))) as cluster,
    ):
        yield cluster


@pytest.fixture(scope="module")
def expected():
    return tt.solve(NETWORK, **OPTIONS, backend="cpu")


def answer(solution):
    """All but where it was computed."""
    return replace(solution, backend="", notes=[])


def once(action):
    """A progress function that acts after the first round."""
    rounds = []

    def progress(finished):
        rounds.append(finished)
        if len(rounds) == 1:
            action()

    return progress


def equipped(cluster, network, workers):
    engine = open_engine(network, cluster.client, 1)
    engine._membership.send(out_arcs_of(network))
    wait_until(lambda: len(engine._membership.ready()) == workers)
    return closing(engine)


def same_samples(engine, network, first=3, count=2000):
    stream, seeds = Stream(9, in_turn_from=1000), np.array([0, 618])
    with closing(open_engine(network, "cpu", 1)) as here:
        found, wanted = (
            [
                *join(each.draw(stream, first, count)),
                *join(each.draw(stream, first, count, seeds)),
                each.count_hits(stream, first, count, seeds),
                *pack(each.project(stream, first, count, np.arange(1, 500), seeds), None, network.num_nodes),
                *each.cascades(stream, first, count, seeds, out_arcs_of(network)),
            ]
            for each in (engine, here)
        )
    return all(map(np.array_equal, found, wanted))


def test_the_solution_is_the_local_one(cluster, expected, tmp_path):
    cluster.resize(2)
    solution = tt.solve(NETWORK, **OPTIONS, backend=cluster.client, checkpoint=tmp_path / "run")
    assert solution.backend == "dask" and answer(solution) == answer(expected)
    assert answer(tt.solve(NETWORK, **OPTIONS, checkpoint=tmp_path / "run")) == answer(expected)
    wait_until(lambda: cluster.sessions() == 0)


def test_each_worker_gets_the_tables_once_and_takes_a_share(cluster, monkeypatch):
    cluster.resize(2)
    rng = np.random.default_rng(0)
    network = replace(
        NETWORK, probability=rng.random(1500), benefit=rng.random(1000), acceptance=rng.random(1000)
    )
    groups = [with_benefit(network, rng.random(1000) * (np.arange(1000) % 2 == odd)) for odd in (0, 1)]
    sent, submit = dict.fromkeys(cluster.addresses(), 0), membership.Member.submit

    def counting(member, function, *arguments):
        sent[member.address] += arguments[-1].nbytes if function is remote.receive else 0
        return submit(member, function, *arguments)

    monkeypatch.setattr(membership.Member, "submit", counting)
    monkeypatch.setattr(membership, "CLUSTER", replace(CLUSTER, part_bytes=5000))
    with equipped(cluster, network, 2) as engine:
        for first, count in [(0, 0), (5, 1), (3, 2000), (2**40, 100)]:
            assert same_samples(engine, network, first, count)
        for group in groups * 2:
            with closing(engine.rooted(group)) as view:
                assert same_samples(view, group, count=100)
        wait_until(lambda: len(engine._membership.ready()) == 2)
        assert (engine.reason, engine.least_batch) == ("2 workers on cpu", 4)
    fields = [*tables_of(network), *out_arcs_of(network)]
    for group in groups:
        fields += [tables_of(group).roots, tables_of(group).root_limits, out_arcs_of(group).benefit]
    assert set(sent.values()) == {sum(getattr(field, "nbytes", 0) for field in fields)}


def test_one_client_serves_several_networks_at_once(cluster):
    cluster.resize(2)
    other = replace(NETWORK, model="lt")
    with equipped(cluster, NETWORK, 2) as first:
        with equipped(cluster, other, 2) as second:
            assert same_samples(first, NETWORK, count=100) and same_samples(second, other, count=100)
        wait_until(lambda: cluster.sessions() == 2)
        assert same_samples(first, NETWORK, count=100)


def test_the_command_line_takes_a_scheduler(cluster, capsys):
    cluster.resize(2)

    def printed(*options):
        command = ["solve", str(ROOT / "examples/follows.csv"), "-k2", "--rng-seed=1", "--json"]
        assert main([*command, *options]) == 0
        return json.loads(capsys.readouterr().out)

    here, there = printed(), printed("--scheduler", cluster.client.scheduler.address)
    assert there["backend"] == "dask"
    assert all(here[name] == there[name] for name in ("seeds", "gains", "lower_bound", "upper_bound"))


def test_a_worker_of_another_release_is_left_out(cluster):
    def pretend(release):
        from tiptop_gpu.engines import remote

        remote.RELEASE = release

    cluster.resize(2)
    try:
        cluster.on(cluster.addresses()[0], pretend, "0.0.0")
        with (
            pytest.warns(tt.TipTopWarning, match=r"tiptop-gpu 0\.0\.0.*Using the other workers"),
            equipped(cluster, NETWORK, 1) as engine,
        ):
            wait_until(
                lambda: (
                    engine._membership.ready()
                    and any(m.failure for m in engine._membership._members.values())
                )
            )
            assert same_samples(engine, NETWORK)
        cluster.client.run(pretend, "0.0.0")
        with pytest.warns(tt.TipTopWarning), pytest.raises(tt.BackendError, match=r"tiptop-gpu 0\.0\.0"):
            tt.sample(NETWORK, 10, backend=cluster.client)
    finally:
        cluster.client.run(pretend, remote.RELEASE)


def test_a_worker_that_has_lost_the_tables_gets_them_again(cluster):
    def forget():
        from tiptop_gpu.engines import remote

        for each in remote._sessions.values():
            each.engine = None

    cluster.resize(2)
    with equipped(cluster, NETWORK, 2) as engine:
        cluster.client.run(forget)
        assert same_samples(engine, NETWORK)


def test_a_paused_worker_is_passed_over_and_comes_back(cluster):
    def become(status, dask_worker):
        dask_worker.status = distributed.Status[status]

    cluster.resize(2)
    with equipped(cluster, NETWORK, 2) as engine:
        members = engine._membership.ready()
        cluster.on(members[0].address, become, "paused")
        try:
            assert same_samples(engine, NETWORK)
        finally:
            cluster.on(members[0].address, become, "running")
        wait_until(lambda: engine._membership.ready() == members)


def test_the_tables_go_with_their_client(cluster):
    cluster.resize(2)
    client = distributed.Client(cluster.client.scheduler.address, set_as_default=False)
    with closing(client), closing(open_engine(NETWORK, client, 1)) as engine:
        wait_until(lambda: len(engine._membership.ready()) == 2 == cluster.sessions())
        client.close()
        wait_until(lambda: cluster.sessions() == 0)
        with pytest.raises(tt.BackendError, match="client was closed"):
            engine.draw(Stream(9), 0, 10)


def test_a_worker_killed_at_work_and_one_that_joins_late(cluster, expected):
    """The only worker dies in the middle of a task, so the run can end only on the one that joined."""

    def die_in_the_next_task():
        import signal

        from tiptop_gpu.engines import remote

        remote._Session.work = lambda *_: os.kill(os.getpid(), signal.SIGKILL)

    def change_over():
        cluster.resize(2)
        cluster.on(first, die_in_the_next_task)

    cluster.resize(1)
    (first,) = cluster.addresses()
    solution = tt.solve(NETWORK, **OPTIONS, backend=cluster.client, progress=once(change_over))
    assert answer(solution) == answer(expected)
    assert first not in cluster.addresses() and solution.notes[-1] == "backend dask: 2 workers on cpu"


def test_a_limit_ends_the_wait_for_workers_and_so_does_patience(cluster, monkeypatch):
    monkeypatch.setattr("tiptop_gpu.engines.cluster.CLUSTER", replace(CLUSTER, overdue_seconds=0.1))
    cluster.resize(1)
    stopped = Control()
    with closing(open_engine(NETWORK, cluster.client, 1, stopped)) as waiting:
        with dask.config.set({PATIENCE: "2s"}), pytest.raises(tt.BackendError, match="workers were lost"):
            tt.solve(NETWORK, **OPTIONS, backend=cluster.client, progress=once(lambda: cluster.resize(0)))
        stopped.interrupt()
        with pytest.raises(control.Stop, match="interrupted"):
            waiting.draw(Stream(9), 0, 10)


def test_workers_that_keep_losing_the_tables_end_the_call(cluster, monkeypatch):
    def lose(*_):
        raise remote.TablesLost

    monkeypatch.setattr(membership.Member, "_open", lose)
    monkeypatch.setattr(membership.Membership, "_running_workers", lambda _: {"a worker": 1})
    with pytest.raises(tt.BackendError, match="lost 4 times in a row"):
        tt.sample(NETWORK, 10, backend=cluster.client)


def test_no_workers_no_scheduler_and_a_closed_client():
    with bare_scheduler() as cluster, dask.config.set({PATIENCE: "2s"}):
        client = distributed.Client(cluster.scheduler_address, set_as_default=False)
        with closing(client), closing(open_engine(NETWORK, client, 1)) as engine:
            with pytest.raises(tt.BackendError, match="Dask has no workers"):
                engine.draw(Stream(9), 0, 10)
            cluster.close()
            time.sleep(CLUSTER.poll_seconds)
            with pytest.raises(tt.BackendError, match="scheduler"):
                engine.draw(Stream(9), 0, 10)
    with pytest.raises(tt.BackendError, match="is closed"):
        tt.solve("absent.txt", 1, backend=client)


def test_bad_schedulers_are_refused_before_the_network_is_read(capsys):
    with socket.socket() as deaf, dask.config.set({PATIENCE: "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for options, named in [
            (["--scheduler", address], f"cannot connect to the Dask scheduler at {address}"),
            (["--scheduler", " "], "is empty"),
            (["--scheduler", address, "--backend", "cpu"], "not both"),
            (["--backend", address], "or a dask.distributed.Client"),
        ]:
            assert main(["solve", "absent.txt", "-k1", *options]) == 2
            assert named in capsys.readouterr().err


def test_a_session_takes_only_the_first_gpu_and_no_partial_tables(monkeypatch):
    tables, opened = tables_of(NETWORK), []

    def open_gpu(tables, devices, *_, **__):
        opened.append(devices)
        return local.CpuEngine(tables, 1)

    monkeypatch.setattr(probe, "find_devices", lambda: ["its own", "a neighbour's"])
    monkeypatch.setattr(local, "_open_gpu", open_gpu)
    with closing(remote._Session(1)) as each:
        catalogue = membership.Catalogue()
        manifest = catalogue.manifests[catalogue.number_of(tables)]
        each.expect(manifest)
        monkeypatch.setitem(remote._sessions, "key", each)
        for name in sorted(manifest.arrays, key=lambda name: name == "sources"):
            with pytest.raises(remote.TablesLost):
                remote.start("key", manifest)
            for _ in range(2):
                remote.receive("key", manifest.arrays[name], 0, getattr(tables, name))
        remote.start("key", manifest)
    assert opened == [["its own"]]


def test_a_slow_link_does_not_shrink_the_batches(monkeypatch):
    clock, sizes = [0.0], []
    monkeypatch.setattr(control, "time", type("Clock", (), {"perf_counter": lambda: clock[0]}))
    for _, size in Pace(Control()).batches(0, 10**7):
        clock[0] += 0.5 + size * 1e-6
        control.waits.seconds += 0.5
        sizes.append(size)
        assert len(sizes) < 12
    assert max(sizes) == pytest.approx(Pace.MOST_SECONDS * 1e6, rel=0.01)
