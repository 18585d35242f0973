"""Windows' shells leave wildcards to the program. Typer would also expand them in ids."""

import glob
from pathlib import Path


def expanded(paths: list[Path]) -> list[Path]:
    return [match for path in paths for match in _matches(path)]


def _matches(path: Path) -> list[Path]:
    from irp_pyomo.io.sources import Source, source_of

    file, sheet = source_of(path)
    # `Path.glob` takes no absolute pattern.
    matches = [] if file.exists() else sorted(glob.glob(str(file), recursive=True))  # noqa: PTH207
    return [Path(str(Source(Path(match), sheet))) for match in matches] or [path]
