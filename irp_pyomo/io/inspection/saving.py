"""Writing the plan file that an inspection has drafted."""

import os
from collections.abc import Sequence
from pathlib import Path

from irp_pyomo.errors import InputError
from irp_pyomo.io.inspection.draft import Standing, plan_text
from irp_pyomo.io.inspection.inspecting import Inspection
from irp_pyomo.io.plans.loading import is_plan
from irp_pyomo.io.replacing import replacing
from irp_pyomo.io.sources import Source


def require_new_plan(path: Path, inputs: Sequence[Path]) -> None:
    if not is_plan(path):
        raise InputError(f"{path}: a plan file is TOML; end the name in .toml")
    if any(map(is_plan, inputs)):
        raise InputError("a plan file is drafted from tables, not from another plan; leave out -o")
    if os.path.lexists(path):
        raise InputError(
            f"{path} exists, and may have been finished by hand; delete it, or choose another "
            f"name. To check it, run: irp inspect {path}"
        )


def save_plan(inspection: Inspection, path: Path) -> bool:
    """Returns whether it can be solved as it stands."""
    draft, faults = inspection.diagnosis.draft, inspection.diagnosis.faults
    if "sites" not in draft:
        raise InputError(f"without a table of sites, {path} is not written")
    page = path.with_suffix(".html")
    reason = "The map and the drivers' sheets. It may also be .xlsx, .csv, .geojson or .json"
    # A page that is there already may be someone's own.
    standing = Standing.OFFERED if page.exists() else Standing.STATED
    draft.add("output", Source(page), standing, reason)
    if draft.command == "solve":
        kept = path.with_name(f"{path.stem}-result.xlsx")
        reason = (
            "Begin from an earlier plan. A page cannot be read back, so to keep a plan for next "
            f'week, set output = "{kept.name}"; it holds the sheets for the drivers too. Then, '
            "next week, give output another name"
        )
        draft.add("start", Source(kept), Standing.OFFERED, reason)
    with replacing(path) as file:
        file.write_text(plan_text(draft, faults, path), encoding="utf-8", errors="backslashreplace")
    return not faults and not draft.having(Standing.MISSING)
