"""Many draws of real operations: `python -m tests.sweep COUNT FOLDER [--first N]`.

Each failing instance is written to the folder as instance JSON, with a text file beside it that
gives the faults and the options to repeat them with. A draw's number always means the same one.
"""

import argparse
import json
import sys
import warnings
from collections import Counter
from pathlib import Path

import irp_pyomo as irp
from tests.conftest import ROOT
from tests.properties import WAYS, failures_of_operation


def sweep(numbers, folder, ways=WAYS):
    """Returns how often each kind of failure came up."""
    folder.mkdir(parents=True, exist_ok=True)
    kinds = Counter()
    for number in numbers:
        for name, failures in failures_of_operation(number, ways).items():
            file = folder / f"{number}-{name}.json"
            file.write_text(json.dumps(failures[0].document, indent=1), encoding="utf-8")
            lines = [f"{json.dumps(f.options)} {f.kind}: {f.detail}" for f in failures]
            file.with_suffix(".txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
            print(f"{file}: {lines[0].splitlines()[0][:200]}", flush=True)
            kinds.update(f"{failure.options['method']}: {failure.kind}" for failure in failures)
    return kinds


def main():
    parser = argparse.ArgumentParser("python -m tests.sweep", description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("folder", type=Path, help="outside the repository")
    parser.add_argument("--first", type=int, default=0, help="the number of the first draw")
    parser.add_argument("--only", nargs="+", choices=WAYS, default=WAYS)
    arguments = parser.parse_args()
    if arguments.folder.resolve().is_relative_to(ROOT.resolve()):
        parser.error("the folder must lie outside the repository")
    warnings.simplefilter("ignore", irp.InputWarning)
    numbers = range(arguments.first, arguments.first + arguments.count)
    kinds = sweep(numbers, arguments.folder, arguments.only)
    for kind, count in kinds.most_common():
        print(f"{count:5} {kind}")
    print(f"{kinds.total()} failures in {len(numbers)} draws")
    sys.exit(bool(kinds))


if __name__ == "__main__":
    main()
