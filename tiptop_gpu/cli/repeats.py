"""A flag that is given twice either gathers both values or is refused. It never keeps only the last."""

import argparse
from typing import Any

_GATHERING = ("append", "extend")


class StrictParser(argparse.ArgumentParser):
    """An action of our own gathers values if it has a true attribute `gathers`."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._given: dict[argparse.Action, Any] = {}
        return super().parse_known_args(args, namespace)

    def _get_values(self, action: argparse.Action, arg_strings: list[str]) -> Any:
        # argparse has no public hook that sees each use of a flag, whatever its action.
        values = super()._get_values(action, arg_strings)
        gathering = tuple(self._registry_get("action", name) for name in _GATHERING)
        gathers = isinstance(action, gathering) or getattr(action, "gathers", False)
        if action.option_strings and not gathers:
            has_opposite = isinstance(action, argparse.BooleanOptionalAction)
            if action in self._given and (has_opposite or self._given[action] != values):
                raise argparse.ArgumentError(action, "is given twice, but takes one value: keep one of them")
            self._given[action] = values
        return values
