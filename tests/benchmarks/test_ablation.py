"""The ablation's harness, and the one case of the cover's that needs no graph file."""

from collections import Counter

import pytest

from benchmarks.ablation.__main__ import main
from benchmarks.ablation.harness import Counted, Trial, table


def test_ratios_are_geometric_means_over_cases_of_sums_over_seeds():
    def runs(*works):
        return [Trial(Counted(work, work < 10, Counter(greedy=1)), 2.0) for work in works]

    lines = list(table({"all": {"a": runs(1, 1), "b": runs(3)}, "less": {"a": runs(4, 12), "b": runs(1.5)}}))
    assert lines[3] == "| less | 2.00 | 1.00 | 8.00 on a | 1 |"
    assert lines[-1] == "Incumbents by source: greedy 3"


def test_a_study_runs_from_the_command_line(tmp_path, capsys):
    main(["cover", str(tmp_path), "--cases", "knapsack", "--variants", "as shipped", "--seeds", "1"])
    assert "| as shipped | 1.00 | 1.00 | 1.00 on knapsack | 0 |" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main(["cover", str(tmp_path), "--cases", "knapsak"])
