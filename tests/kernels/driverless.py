"""Running the real `Device` class and the real numba-cuda with no driver, up to the moment of launch.

numba-cuda types the arguments, compiles and links the kernel, and lays out its parameters. Only its calls
into the driver are replaced. CuPy cannot make an array without a device, so NumPy stands in for it.
"""

import sys
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from tiptop_gpu.engines.agreement import trial_networks
from tiptop_gpu.engines.base import out_arcs_of, tables_of
from tiptop_gpu.kernels.arguments import SPILLED
from tiptop_gpu.kernels.batches import BatchRunner, Job, Operation
from tiptop_gpu.kernels.device import Device

STREAM = 0x5EA0
DLPACK_CUDA, NO_STREAM = 2, -1


class StandInArray:
    """Reaches numba through DLPack, as a CuPy array does."""

    def __init__(self, values):
        self.values, self.dtype = values, values.dtype
        self.data, self.device = SimpleNamespace(ptr=values.ctypes.data), SimpleNamespace(id=0)

    def __len__(self):
        return len(self.values)

    def __getitem__(self, part):
        return StandInArray(self.values[part])

    def __dlpack__(self, *, stream=None, max_version=None):
        assert stream in (NO_STREAM, STREAM)
        return self.values.__dlpack__(max_version=max_version)

    def __dlpack_device__(self):
        return DLPACK_CUDA, 0

    def fill(self, value):
        self.values.fill(value)

    def set(self, array):
        np.copyto(self.values, array, casting="no")

    def get(self, out):
        assert out.shape == self.values.shape
        np.copyto(out, self.values, casting="no")
        return out


def stand_in_cupy(architecture):
    cupy = mock.Mock(ndarray=StandInArray)
    cupy.empty = cupy.zeros = lambda size, dtype: StandInArray(np.zeros(size, dtype))
    cupy.cumsum = lambda array: StandInArray(np.cumsum(array.values))
    cupy.cuda.Stream().use().ptr = STREAM
    cupy.cuda.runtime.getDeviceProperties.return_value = {
        "name": b"no device",
        "multiProcessorCount": 10,
        "totalGlobalMem": 2**33,
        "major": architecture // 10,
        "minor": architecture % 10,
    }
    return cupy


@contextmanager
def driverless_device(architecture):
    """Yield a `Device` of that architecture, and the mocks that get its numba and CuPy launches."""
    from numba.cuda import dispatcher
    from numba.cuda.cudadrv import devices, driver

    context = mock.MagicMock()
    context.device.id, context.device.compute_capability = architecture, divmod(architecture, 10)
    context.create_external_stream = lambda ptr: driver.Context.create_external_stream(context, ptr)
    cupy = stand_in_cupy(architecture)
    launch = mock.Mock()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cupy", cupy)
        patch.setitem(sys.modules, "cupyx", SimpleNamespace(empty_pinned=np.empty))
        patch.setattr(devices._runtime, "get_or_create_context", lambda index: context)
        patch.setattr(devices._runtime, "ensure_context", nullcontext)
        patch.setattr(dispatcher, "launch", launch)
        device = Device(0)
        device.attach()
        yield device, launch, cupy.RawKernel.return_value


def launch_every_kernel(device):
    """Do each operation on each trial network, as if the thread kernel had left a sample to a warp.

    Return the graphs and batches that the thread kernel was given.
    """
    search_by_thread, given = device.search_by_thread, []

    def search_and_spill(graph, batch):
        search_by_thread(graph, batch)
        batch.counters.values[SPILLED] = 1
        given.append((graph, batch))

    with mock.patch.object(device, "search_by_thread", search_and_spill):
        for _, network in trial_networks(100):
            runner, nodes = BatchRunner(device, tables_of(network), None), np.array([7])
            runner.run(Job(Operation.DRAW, 2**64 - 1, 2**63, nodes[:0]), range(5), 100, 4096)
            for operation in (Operation.COUNT, Operation.PROJECT, Operation.SPREAD):
                tables = out_arcs_of(network) if operation is Operation.SPREAD else None
                runner.run(Job(operation, 0, 0, nodes, nodes, tables), range(2**40, 2**40 + 5), 100, 4096)
    return given
