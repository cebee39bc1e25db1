"""Run the benchmarks named on the command line, or all, and print Markdown tables."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from reader.core.process import tune_process


def main():
    tune_process()  # As the `reader` command does.
    os.environ["PYGAME_HIDE_SUPPORT_PROMPT"] = "1"
    every = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    names = sys.argv[1:] or every
    if len(names) > 1:
        # A process each, so that one's heap does not weigh on the next.
        for name in names:
            subprocess.run([sys.executable, "-m", "tests.benchmarks", name], check=True)
        return
    module = import_module(f"tests.benchmarks.bench_{names[0]}")
    print(f"\n## {names[0].capitalize()}\n\n{module.__doc__.strip()}\n")
    print("| Figure | Measured | Baseline | Ratio | Goal |\n|---|---|---|---|---|")
    for figure in module.run():
        print(_row(figure), flush=True)


def _row(figure):
    cells = (
        figure.name,
        _amount(figure.value, figure.unit),
        f"{figure.baseline_name}: {_amount(figure.baseline, figure.unit)}",
        f"{figure.ratio:.2f}",
        figure.goal + " **missed**" * (not figure.met),
    )
    return f"| {' | '.join(cells)} |"


def _amount(number, unit):
    return f"{number:,.0f} {unit}" if number >= 100 else f"{number:.3g} {unit}"


if __name__ == "__main__":
    main()
