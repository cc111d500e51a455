"""What a page knows beside its result: the network, and how to present its people."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import locate
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.groups import Groups, attribute_name, resolve_groups
from tiptop_gpu.readers.table import find_column

SHOWN_COLUMNS = 6  # by default
NAME_COLUMNS = ("name", "full name", "display name")


@dataclass(frozen=True, eq=False)
class PageContext:
    network: Network | None = None
    names: str | None = None  # the attribute that names a person
    shown: Sequence[str] = ()  # the attributes that describe one
    groupings: Sequence[Groups] = ()
    scenarios: Mapping[Hashable, Any] | None = None
    threads: int | None = None
    command: str = field(default="")  # the one that repeats the run, if a command made it

    @classmethod
    def checked(
        cls, network: Network | None, names: Any = None, groups: Any = None, show: Any = None, **rest: Any
    ) -> "PageContext":
        """Look up the columns that were asked for, or else pick some."""
        if network is None:
            for option, value in {"names": names, "groups": groups, "show": show}.items():
                if value is not None:
                    raise InputError(f"{option} refers to the network's people, so give network= too")
            return cls(**rest)
        columns = list(network.attributes)
        if names is None:
            found = (find_column(columns, name) for name in NAME_COLUMNS)
            names = next((columns[index] for index in found if index is not None), None)
        else:
            (names,) = _columns(network, [names], "names")
        others = [column for column in columns if column != names][:SHOWN_COLUMNS]
        shown = (
            others
            if show is None
            else _columns(network, show if isinstance(show, list | tuple) else [show], "show")
        )
        is_columns = isinstance(groups, list | tuple) and (
            len(groups) != network.num_nodes or all(isinstance(e, str) and e in columns for e in groups)
        )
        listed = groups if is_columns else [groups] * (groups is not None)
        return cls(
            network,
            names,
            shown,
            [resolve_groups(network, e, "groups", sequence=True) for e in listed],
            **rest,
        )

    def called(self, labels: Sequence[Hashable]) -> list[str]:
        """Return each person's name, or the label of one without."""
        names = self._values(self.names, labels)
        return [str(label if name is None else name) for label, name in zip(labels, names, strict=True)]

    def identified(self, labels: Sequence[Hashable]) -> list[str]:
        """Return each person's name with the label, since names may repeat."""
        pairs = zip(labels, self.called(labels), strict=True)
        return [name if name == str(label) else f"{name} ({label})" for label, name in pairs]

    def described(self, labels: Sequence[Hashable]) -> list[str]:
        columns = {column: self._values(column, labels) for column in self.shown}
        return [
            " · ".join(f"{name}: {cells[row]}" for name, cells in columns.items() if cells[row] is not None)
            for row in range(len(labels))
        ]

    def _values(self, column: str | None, labels: Sequence[Hashable]) -> list[Any]:
        if self.network is None or column is None or not labels:
            return [None] * len(labels)
        nodes = locate(self.network.labels, list(labels))
        values = iter(self.network.attributes[column].at(nodes[nodes >= 0]))
        return [next(values) if node >= 0 else None for node in nodes.tolist()]


def _columns(network: Network, names: Sequence[Any], option: str) -> list[str]:
    for name in names:
        if not isinstance(name, str):
            raise InputError(
                f"{option} takes the name of a column of the node table, not a {type(name).__name__}"
            )
    return [attribute_name(network, name, option) for name in names]
