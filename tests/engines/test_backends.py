"""Choosing a back end, the self-check of "auto", and `tiptop-gpu doctor`."""

import json
import sys
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.engines.test_engines import STREAM, check, random_network
from tests.kernels.emulator import EmulatedDevice
from tests.kernels.hardware import real_devices
from tiptop_gpu.cli import main
from tiptop_gpu.engines import local, open_engine, probe, speed, tuning
from tiptop_gpu.engines.base import with_benefit
from tiptop_gpu.errors import TipTopWarning

pytestmark = pytest.mark.filterwarnings("error::tiptop_gpu.errors.TipTopWarning")

NETWORK = random_network()


class MiscountingDevice(EmulatedDevice):
    """Draws each sample from the next index, so that its hyperedges look right and are not."""

    name = "a faulty GPU"

    def search_by_thread(self, graph, batch):
        super().search_by_thread(graph, batch._replace(first=batch.first + np.uint64(1)))


def fail(*_):
    raise RuntimeError("fell off the bus")


@pytest.fixture
def plug_in(monkeypatch):
    small = tuning.CheckSizes(100, 16, doctor_nodes=100, doctor_samples=16, timing_nodes=1000)
    for module in (local, tuning):
        monkeypatch.setattr(module, "CHECKS", small)
    return lambda *devices: monkeypatch.setattr(probe, "find_devices", lambda: list(devices))


@pytest.fixture
def machine(monkeypatch):
    """Let the real probe meet a given driver and CuPy."""
    monkeypatch.setattr(probe, "find_devices", cache(probe.find_devices.__wrapped__))

    def install(driver, count_devices=None, started=probe.NO_DEVICE):
        monkeypatch.setattr(probe, "driver_version", lambda: driver)
        monkeypatch.setattr(probe, "_driver", lambda: driver and SimpleNamespace(cuInit=lambda _: started))
        monkeypatch.setattr(probe, "find_spec", lambda name: count_devices)
        cupy = SimpleNamespace(cuda=SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=count_devices)))
        monkeypatch.setitem(sys.modules, "cupy", cupy)

    return install


@pytest.fixture
def engine_for(request):
    def open_until_the_end(backend):
        engine = open_engine(NETWORK, backend, 1)
        request.addfinalizer(engine.close)
        return engine

    return open_until_the_end


@pytest.mark.parametrize(
    "driver, count_devices, reason, extra",
    [
        (None, None, "no NVIDIA driver was found", "cuda12"),
        ((11, 8), None, "supports only CUDA 11", "cuda12"),
        ((12, 4), None, "CuPy is not installed", "cuda12"),
        ((13, 1), fail, "fell off the bus", "cuda13"),
        ((13, 1), lambda: 0, "no GPU is visible", "cuda13"),
    ],
)
def test_without_a_gpu_auto_says_why_and_cuda_refuses(
    machine, engine_for, driver, count_devices, reason, extra
):
    machine(driver, count_devices)
    engine = engine_for("auto")
    assert engine.name == "cpu" and reason in engine.reason
    with pytest.raises(tt.BackendError) as refusal:
        tt.solve(NETWORK, k=1, backend="cuda")
    assert reason in str(refusal.value) and f'pip install ".[{extra}]"' in str(refusal.value)


@pytest.mark.parametrize(
    "driver, count_devices, started, reason",
    [
        ((11, 8), None, 0, "only CUDA 11"),
        ((13, 1), None, 0, "not installed"),
        ((13, 1), fail, 999, "the bus"),
    ],
)
def test_a_gpu_that_cannot_be_used_is_warned_of(machine, engine_for, driver, count_devices, started, reason):
    machine(driver, count_devices, started)
    with pytest.warns(TipTopWarning, match=f"a GPU is present, but cannot be used.*{reason}.*Using the CPU"):
        assert engine_for("auto").name == "cpu"
    assert engine_for("cpu").name == "cpu"


def test_auto_uses_a_working_gpu_and_tries_it_only_once(plug_in, engine_for):
    plug_in(device := EmulatedDevice())
    engine = engine_for("auto")
    assert (engine.name, engine.reason) == ("cuda", "an emulated GPU gave the same samples as the CPU")
    first_time = len(device.batches)
    engine_for("auto")
    assert 0 < len(device.batches) - first_time < first_time / 2


def test_a_mismatch_makes_auto_warn_and_cuda_refuse(plug_in, engine_for):
    plug_in(MiscountingDevice())
    with pytest.warns(TipTopWarning, match="differ from the CPU's.*Using the CPU"):
        engine = engine_for("auto")
    assert engine.name == "cpu" and "a faulty GPU" in engine.reason
    with pytest.raises(tt.BackendError, match="differ from the CPU's"):
        engine_for("cuda")


def test_a_faulty_gpu_among_others_is_left_out(plug_in, engine_for):
    plug_in(MiscountingDevice(), EmulatedDevice())
    with pytest.warns(TipTopWarning, match="a faulty GPU.*Using the other GPUs"):
        engine = engine_for("cuda")
    check(engine, NETWORK, 100)


def test_a_gpu_that_fails_midway_is_replaced_only_under_auto(plug_in, engine_for):
    plug_in(device := EmulatedDevice())
    automatic, named = engine_for("auto"), engine_for("cuda")
    group = with_benefit(NETWORK, np.arange(NETWORK.num_nodes) % 2)
    views = automatic.rooted(group), automatic.rooted(group)
    device.search_by_thread = fail
    with pytest.warns(TipTopWarning, match="fell off the bus"):
        check(views[0], group, 20)
    views[0].close()
    check(views[1], group, 20)
    check(automatic, NETWORK, 100)
    assert automatic.name == views[1].name == "cpu"
    with pytest.raises(tt.BackendError, match="fell off the bus"):
        named.draw(STREAM, 0, 1)


def test_doctor_without_a_gpu(machine, capsys):
    machine((12, 4))
    assert main(["doctor"]) == 0
    table = capsys.readouterr().out
    assert "up to CUDA 12.4" in table and f"numpy        {np.__version__}\n" in table
    assert 'cpu, as CuPy is not installed (pip install ".[cuda12]" adds it)' in table


def test_doctor_says_how_to_get_gurobi(machine, monkeypatch, capsys):
    machine(None)
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert main(["doctor", "--json"]) == 0
    assert 'pip install ".[gurobi]"' in json.loads(capsys.readouterr().out)["solvers"]["gurobi"]


def test_doctor_checks_each_gpu_and_times_those_that_pass(plug_in, monkeypatch, capsys):
    plug_in(EmulatedDevice(), MiscountingDevice())
    monkeypatch.setattr(speed, "LEAST_SECONDS", 0)
    assert main(["doctor"]) == 2
    table, errors = capsys.readouterr()
    assert "an emulated GPU (on the CPU): equals the CPU" in table
    assert "a faulty GPU (on the CPU): the GPU's samples differ" in table
    assert "cuda speed" in table and "cpu speed" in table
    assert errors.endswith("error: the check failed on a faulty GPU\n")


@pytest.mark.gpu
def test_doctor_passes_every_real_gpu(capsys):
    devices = real_devices()
    assert main(["doctor", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["backend"] == "cuda" and len(facts["gpus"]) == len(devices)
