"""Save a network in the format that opens at once, reading it in bounded memory."""

import argparse
from pathlib import Path

from tiptop_gpu.cli.network_options import (
    add_network_arguments,
    add_reading_arguments,
    load_options,
    print_notes,
)
from tiptop_gpu.errors import InputError
from tiptop_gpu.support.files import check_writable
from tiptop_gpu.support.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_arguments(parser)
    add_reading_arguments(parser)
    parser.add_argument("destination", nargs="?", metavar="OUT", help="the file to write, such as net.tiptop")
    parser.add_argument("-o", "--output", metavar="OUT", help="the same, as an option")


def _destination(args: argparse.Namespace) -> Path:
    if (args.destination is None) == (args.output is None):
        raise InputError("name one file to write: tiptop-gpu convert FILE OUT")
    path = Path(args.destination or args.output).expanduser()
    check_writable(path)
    sources = [
        Path(source).expanduser() for source in (args.file, args.nodes, *(args.reached or ())) if source
    ]
    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        raise InputError(f"cannot write {path}: it is being read, and would be lost")
    return path


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.readers.options import LoadOptions
    from tiptop_gpu.readers.pipeline import build
    from tiptop_gpu.readers.scratch import ScratchSpace

    path = _destination(args)
    network = build(args.file, LoadOptions(**load_options(args)), ScratchSpace(path.resolve().parent))
    print_notes(network)
    network.save(path)
    print(f"saved {network.num_nodes:,} nodes and {network.num_edges:,} arcs to {printable(path)}")
    return 0
