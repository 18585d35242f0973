import argparse
from pathlib import Path

from benchmarks.suites import PUBLIC_DATA, SUITES


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("suites", nargs="*", help=f"by default all of: {', '.join(SUITES)}")
    parser.add_argument(
        "--public",
        type=Path,
        default=Path(__file__).parents[2] / "shared" / "public",
        help="the folder that holds the public data sets",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    for name in arguments.suites or SUITES:
        print(f"\n## {name}\n\n{SUITES[name].__doc__}")
        if name in PUBLIC_DATA and not (arguments.public / PUBLIC_DATA[name]).is_dir():
            print(f"\nSkipped: {arguments.public / PUBLIC_DATA[name]} is missing.")
        else:
            SUITES[name](arguments.public)


if __name__ == "__main__":
    main()
