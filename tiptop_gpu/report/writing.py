"""`write_report`: the HTML page of any result."""

import os
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from tiptop_gpu.api.arguments import NetworkSource
from tiptop_gpu.api.load import as_network
from tiptop_gpu.api.stored import StoredResult, as_result
from tiptop_gpu.errors import InputError, TipTopWarning
from tiptop_gpu.model.terms import warn_of_other_terms
from tiptop_gpu.readers.groups import GroupsLike
from tiptop_gpu.report import figures, fit, outcomes, pages, plan
from tiptop_gpu.report.context import PageContext
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.campaigns import Comparison, Sweep
from tiptop_gpu.results.estimate import Estimate
from tiptop_gpu.results.explanation import Explanation
from tiptop_gpu.results.fit import Fit
from tiptop_gpu.results.simulation import Simulation
from tiptop_gpu.results.solution import Solution
from tiptop_gpu.support.files import PathLike, check_writable, write_atomically
from tiptop_gpu.support.options import whole_number


def write_report(
    result: Result | StoredResult,
    path: PathLike,
    network: NetworkSource | None = None,
    *,
    names: str | None = None,
    groups: GroupsLike | None = None,
    show: str | Sequence[str] | None = None,
    scenarios: Mapping[Hashable, NetworkSource] | None = None,
    threads: int | None = None,
) -> None:
    """Write a result as one HTML file, for a reader who has never seen this tool.

    Parameters
    ----------
    result : any result, or the path of the JSON of `solve`, `audit`, `sweep`, `compare` or `evaluate`
    path : str or os.PathLike
        The file to write or replace.
    network : Network, or anything that `load` takes, optional
        With it, a plan's page also explains each seed, and shows how single campaigns may turn out.
    names : str, optional
        A column of the node table to show beside each label. By default a column called "name", if any.
    groups : str, list of str, mapping or pandas Series, optional
        Also show the reach in these groups, or in those of each of these columns.
    show : str or list of str, optional
        The columns that describe each seed. By default the first six. An empty list shows none.
    scenarios, threads
        As in `explain`.

    Returns
    -------
    None

    Examples
    --------
    >>> import tempfile, tiptop_gpu as tt
    >>> network = tt.load([("ann", "bob"), ("ann", "cy")])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tt.write_report(tt.solve(network, k=1), f"{folder}/plan.html", network=network)
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name the file to write, and not be a {type(path).__name__}")
    check_writable(path)
    for source in (result, network):
        files = [os.path.expanduser(each) for each in (source, path) if isinstance(each, str | os.PathLike)]
        if len(files) == 2 and all(map(os.path.exists, files)) and os.path.samefile(*files):
            raise InputError(f"cannot write the report to {path}: it is being read, and would be lost")
    threads = None if threads is None else whole_number("threads", threads, least=1)
    result = as_result(result, "result")
    loaded = None if network is None else as_network(network, threads=threads)
    context = PageContext.checked(loaded, names, groups, show, scenarios=scenarios, threads=threads)
    if loaded is not None:
        warn_of_other_terms(getattr(_first_plan(result), "terms", None), loaded)
    warn_if_no_pictures()
    content = page(result, context)
    with write_atomically(path) as file:
        file.write(content.encode("utf-8", "backslashreplace"))


def warn_if_no_pictures() -> None:
    if missing := figures.missing_library():
        warnings.warn(f"the report will have no pictures: {missing}", TipTopWarning, stacklevel=3)


def page(result: Result, context: PageContext) -> str:
    match result:
        case Explanation(_plan=Solution() as solution):
            return plan.page(solution, context, replace(result, _plan=None))
        case Solution():
            return plan.page(result, context)
        case Sweep():
            return pages.sweep_page(result, context)
        case Comparison():
            return pages.comparison_page(result, context)
        case Estimate():
            return pages.estimate_page(result, context)
        case Simulation():
            return outcomes.simulation_page(result, context)
        case Fit():
            return fit.page(result, context.network or result.network, context.command)
    raise InputError(f"there is no page for a {type(result).__name__}")


def _first_plan(result: Result) -> Result | None:
    if isinstance(result, Explanation):
        return result._plan
    sweep = result.yardstick if isinstance(result, Comparison) else result
    return sweep[0] if isinstance(sweep, Sweep) else result
