"""The saved format: round trips, the fixture of format 1, damage, a killed writer and a full disk."""

import errno
import gzip
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import tiptop_gpu as tt
from tests.readers.support import arcs, benefits, contents, costs, refused
from tiptop_gpu.cli import main
from tiptop_gpu.model import saved
from tiptop_gpu.model.fingerprint import fingerprint
from tiptop_gpu.model.network import Arcs, Network
from tiptop_gpu.readers.formats import saved as opening
from tiptop_gpu.support import chunking

FIXTURE = Path(__file__).with_name("format-1.tiptop")  # what `campaign().save` wrote
ARCS = {("007", "Zoë"): 0.25, ("Al", "Zoë"): 0.5, ("Zoë", "Al"): 1}
COSTS, BENEFITS = {"007": 1.5, "Al": 0, "Zoë": 3}, {"007": 0, "Al": 2, "Zoë": 5}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def campaign():
    network = tt.load(ARCS, model="lt", cost=COSTS, benefit=BENEFITS, max_hops=3)
    return replace(network, notes=("a note",), sample_row=None)


def price_list():
    return tt.load(ARCS, cost={"Al": 2, "Zoë": 3}, unpriced="exclude")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "net.tiptop"


@pytest.fixture
def mapped(monkeypatch):
    """Open even a small file as a large one is opened: by memory map, and unchecked until it is used."""
    monkeypatch.setattr(opening, "MAPPED_FROM_BYTES", 0)


@pytest.mark.parametrize(
    "make",
    [
        campaign,
        lambda: tt.load([(3, 2**62), (-1, 3)]),
        lambda: tt.load([(1, "a"), (2**80, (1, "b")), (2.5, 1)], probability=0.125),
        lambda: tt.load([("alone", "alone")]),
        lambda: replace(tt.load([(0, 1)]), labels=range(5, 9, 2)),
    ],
)
def test_a_saved_network_is_the_same_network(path, mapped, make):
    network = make()
    network.save(path)
    opened = tt.load(path)
    for copy in (opened, pickle.loads(pickle.dumps(opened))):
        assert (contents(copy), copy.notes) == (contents(network), network.notes)
        assert fingerprint(copy) == fingerprint(network)
    opened.save(path)  # over the file that it maps
    assert contents(tt.load(path)) == contents(opened) == contents(network)


def test_format_1_stays_readable_and_is_written_unchanged(path, read):
    network = tt.load(FIXTURE)
    assert (arcs(network), costs(network), benefits(network)) == (ARCS, COSTS, BENEFITS)
    assert (network.model, network.max_hops, network.notes) == ("lt", 3, ("a note",))
    campaign().save(path)
    assert path.read_bytes() == FIXTURE.read_bytes()
    assert arcs(read(gzip.compress(FIXTURE.read_bytes()))) == ARCS


def test_format_2_keeps_who_is_for_hire_and_the_direction(path, mapped):
    price_list().save(path)
    for network in (tt.load(FIXTURE.with_name("format-2.tiptop")), tt.load(path)):
        assert (arcs(network), costs(network)) == (ARCS, {"007": np.inf, "Al": 2, "Zoë": 3})
        assert network.direction == "'007' influences 'Zoë' (row 1 has source '007' and target 'Zoë')"
        assert fingerprint(network) == fingerprint(price_list())
    assert tt.load(FIXTURE).direction == "'Zoë' influences 'Al'"


def test_numpy_reads_the_records():
    with FIXTURE.open("rb") as file:
        _manifest, indptr, probability = (np.load(file) for _ in range(3))
    assert (indptr.tolist(), probability.tolist()) == ([0, 0, 1, 3], [1, 0.25, 0.5])


def test_a_later_format_is_refused(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(saved, "VERSION", 4)
        tt.load(ARCS, acceptance=0.5).save(path)
    with refused("format 4", "Upgrade"):
        tt.load(path)


def test_terms_change_on_a_mapped_network_and_it_solves_alike(path, mapped):
    campaign().save(path)
    changed = tt.load(path, cost=1, model="ic")
    assert contents(changed) == contents(tt.load(campaign(), cost=1, model="ic"))
    assert fingerprint(changed) != fingerprint(campaign())
    first, second = (tt.solve(source, budget=2, rng=0, backend="cpu") for source in (path, campaign()))
    assert (first.seeds, first.benefit) == (second.seeds, second.benefit)


def test_the_fingerprint_follows_each_term():
    changes = [{}, {"model": "ic"}, {"max_hops": 2}, {"cost": 2}, {"benefit": 2}, {"probability": 0.1}]
    changes += [{"probability": 0.2}, {"probability": "weighted-cascade"}, {"reverse": True, "model": "ic"}]
    assert len({fingerprint(tt.load(campaign(), **change)) for change in changes}) == len(changes)


def test_opening_reads_no_array_and_no_label(path, mapped, monkeypatch):
    campaign().save(path)
    monkeypatch.setattr(saved.SavedFile, "_checked", lambda *_, **__: pytest.fail("an array was read"))
    network = tt.load(path)
    assert (network.num_nodes, network.num_edges, len(network.labels), network.model) == (3, 3, 3, "lt")


def test_a_flipped_bit_or_a_cut_anywhere_is_refused_before_an_array_is_handed_out(path, mapped):
    whole = FIXTURE.read_bytes()
    altered = (
        whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :] for at in range(0, len(whole), 3)
    )
    for data in (*altered, *(whole[:length] for length in range(0, len(whole), 19)), whole + b"\0"):
        path.write_bytes(data)
        with refused("net.tiptop"):
            tt.load(path).arcs  # noqa: B018
        path.unlink()


@pytest.mark.parametrize(
    "wrong",
    [
        {"arcs": Arcs(np.array([0, 0, 1, 3]), np.array([2, 0, 3]))},
        {"arcs": Arcs(np.array([0, 0, 1, 3]), np.array([2, -1, 1]))},
        {"arcs": Arcs(np.array([0, 2, 1, 3]), np.array([2, 0, 1]))},
        {"arcs": Arcs(np.array([0, 0, 1, 4]), np.array([2, 0, 1]))},
        {"arcs": Arcs(np.array([1, 1, 1, 3]), np.array([2, 0, 1]))},
        {"probability": np.array([0.5, np.nan, 0.5])},
        {"probability": np.array([0.5, 0.5])},
        {"probability": 1.5},
        {"cost": np.array([1, -1, 1])},
        {"benefit": np.zeros(3)},
        {"benefit": np.ones(2)},
        {"labels": ["a", "b"]},
        {"model": "sir"},
    ],
)
def test_wrong_values_under_right_checksums_never_reach_a_kernel(path, mapped, wrong):
    replace(campaign(), **wrong).save(path)
    with refused("damaged"):
        tt.sample(path, 10, backend="cpu")


def test_a_label_that_cannot_be_saved_leaves_no_file(path):
    with refused("frozenset"):
        tt.load([(frozenset([1]), 2)]).save(path)
    assert not list(path.parent.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="measures resident memory as Linux counts it")
def test_mapped_arrays_are_saved_and_checked_in_little_resident_memory(path):
    arc_count, peaks = 2**24, []
    sources = np.memmap(path.with_name("sources"), np.int32, "w+", shape=arc_count)
    process = psutil.Process()
    before = process.memory_info().rss
    Network(range(2), Arcs(np.array([0, 0, arc_count]), sources)).save(path)
    network = tt.load(path)
    for _ in chunking.chunks(network.arcs.sources):
        peaks.append(process.memory_info().rss - before)
    assert max(peaks) < sources.nbytes / 3


KILLED_WRITER = """
import os, sys
import tiptop_gpu as tt
from tiptop_gpu.model import saved

def stall(*_):
    print("halfway", flush=True)
    sys.stdin.read()

header = saved._npy_header
if sys.argv[2] == "writing":
    saved._npy_header = lambda dtype, length: stall() if dtype == "<i4" else header(dtype, length)
else:
    os.fsync = stall
tt.load([(node, node + 1) for node in range(5000)]).save(sys.argv[1])
"""


@posix_only
@pytest.mark.parametrize("moment", ["writing", "syncing"])
def test_kill_9_during_a_save_leaves_the_earlier_file(path, moment):
    campaign().save(path)
    command = [sys.executable, "-c", KILLED_WRITER, path, moment]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline() == b"halfway\n"
        writer.kill()
    assert writer.returncode == -signal.SIGKILL
    assert [draft.stat().st_size > 0 for draft in path.parent.glob(".*.part")] == [True]
    assert path.read_bytes() == FIXTURE.read_bytes()


def test_a_full_disk_is_named_and_leaves_the_earlier_file(path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    campaign().save(path)
    monkeypatch.setattr(os, "fsync", no_space)
    with refused("net.tiptop", "No space left"):
        tt.load([(1, 2)]).save(path)
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == FIXTURE.read_bytes()


def test_a_mapped_file_that_windows_keeps_is_named(path, monkeypatch):
    def in_use(*_):
        error = PermissionError(errno.EACCES, "Access is denied")
        error.winerror = 5
        raise error

    monkeypatch.setattr(os, "replace", in_use)
    with refused("net.tiptop", "another name"):
        campaign().save(path)


LIMITED_CONVERT = """
import resource, sys
from tiptop_gpu.cli import main

for limit in (10_000, 1_000):  # the saved file does not fit, and then not even the working files
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    print(main(["convert", *sys.argv[1:]]))
"""


@posix_only
def test_a_write_that_the_system_cuts_short_is_named_and_leaves_the_earlier_file(path, write):
    campaign().save(path)
    edges = write("".join(f"{node} {node + 1}\n" for node in range(1000)))
    done = subprocess.run(
        [sys.executable, "-B", "-c", LIMITED_CONVERT, edges, path], capture_output=True, text=True
    )
    assert done.stdout.split() == ["2", "2"]
    assert f"cannot write {path}: File too large" in done.stderr
    assert "cannot write working files" in done.stderr and "Traceback" not in done.stderr
    assert set(path.parent.iterdir()) == {path, edges} and path.read_bytes() == FIXTURE.read_bytes()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--undirected", "--probability", "trivalency"], {"directed": False, "probability": "trivalency"}),
        (["--reverse", "--probability", "normalized-weight", "--model", "lt", "--cost", "degree"],
         {"reverse": True, "probability": "normalized-weight", "model": "lt", "cost": "degree"}),
    ],
)  # fmt: skip
def test_convert_saves_what_load_reads(path, write, small_pieces, flags, options):
    rows = np.random.default_rng(0).integers(40, size=(300, 2))
    edges = write("40 300\n" + "".join(f"{u} {v} {u + v + 1}\n" for u, v in rows))
    assert main(["convert", str(edges), str(path), *flags]) == 0
    converted, loaded = tt.load(path), tt.load(edges, **options)
    assert (contents(converted), converted.notes) == (contents(loaded), loaded.notes)
    assert set(path.parent.iterdir()) == {path, edges}


def test_convert_checks_its_destination_first(write, tmp_path, capsys):
    edges = write("not even a network")
    for destination, word in (
        (edges, "would be lost"),
        (tmp_path / "no/net", "No such"),
        (tmp_path, "folder"),
    ):
        assert main(["convert", str(edges), str(destination)]) == 2
        assert word in capsys.readouterr().err
    assert edges.read_text() == "not even a network"
