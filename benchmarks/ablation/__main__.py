"""Run an ablation, and print a table for each of its studies.

python -m benchmarks.ablation cover FOLDER [--studies root] [--cases ...] [--variants ...] [--seeds 2]

The first argument names a module of this package that has `STUDIES`. FOLDER holds the graph files.
"""

import argparse
import importlib
import sys
from pathlib import Path

from benchmarks.ablation.harness import Study, measure, table


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    modules = {file.stem for file in Path(__file__).parent.glob("[a-z]*.py")} - {"harness"}
    parser.add_argument("module", choices=sorted(modules))
    parser.add_argument("folder", type=Path)
    for kind in ("studies", "cases", "variants"):
        parser.add_argument(f"--{kind}", nargs="+", metavar="NAME", help="only these")
    parser.add_argument("--seeds", type=int, default=2, help="random seeds for each case")
    options = parser.parse_args(arguments)
    studies: dict[str, Study] = importlib.import_module(f"benchmarks.ablation.{options.module}").STUDIES
    known = {*studies, *(name for study in studies.values() for name in (*study.cases, *study.variants))}
    for name in {*(options.studies or ()), *(options.cases or ()), *(options.variants or ())} - known:
        parser.error(f"{name!r} is none of: {'; '.join(sorted(known))}")

    for name, study in studies.items():
        cases = {case: each for case, each in study.cases.items() if case in (options.cases or [case])}
        wanted = [next(iter(study.variants)), *(options.variants or study.variants)]
        variants = {variant: each for variant, each in study.variants.items() if variant in wanted}
        if cases and name in (options.studies or [name]):
            chosen = Study(cases, variants)
            trials = measure(chosen, options.folder, options.seeds, lambda line: print(line, file=sys.stderr))
            print(f"## {name}", "", *table(trials), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
