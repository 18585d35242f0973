"""A sheet, column or node attribute called History or Stock may be the user's own business.

As with the rules in `unasked_rules`, input that is valid without it never fails because of it.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from irp_pyomo.errors import InputError, note
from irp_pyomo.problem.unasked_rules import Built, trial


def sheets_left_alone(build: Callable[[Collection[str]], Any], sheets: Mapping[str, str]) -> bool:
    """Whether there is a plan without these sheets, whose dates and levels would change it."""
    plain = trial(build, sheets) if sheets else None
    if plain is None or isinstance(plain, InputError):
        return False
    if any(client.demand is None and client.per_visit is None for client in plain.clients):
        return False
    for role, source in sheets.items():
        note(
            f"{source} is not read as {role}: the workbook has its own demand. To use it, name "
            f"it as in --{role} BOOK.xlsx:{role.capitalize()}"
        )
    return True


def with_usable_records(
    build: Callable[[Collection[str]], Built], unasked: Mapping[str, str]
) -> Built:
    """The instance with the history and the stock, as far as they fit it.

    Args:
        build: makes the instance without the parts that it is given.
        unasked: by `"history"` and `"stock"`, how a message names each part.
    """
    plain: Any = trial(build, unasked) if unasked else None
    if plain is None or isinstance(plain, InputError):
        return build(())  # It needs its history, so a fault is an error.
    unread: dict[str, str] = {}
    if "history" in unasked and (reason := _misfit(trial(build, ["stock"]), plain)):
        unread["history"] = reason
    if "stock" in unasked and (reason := _stock_misfit(trial(build, unread), plain)):
        unread["stock"] = reason
    for key, name in unasked.items():
        if key in unread:
            note(f"{name} is not read as {key}: {unread[key]}")
        elif key == "stock":
            note(f"{name} takes the place of initial_stock")
    return build(unread)


def _misfit(fuller: Any, plain: Any) -> str | None:
    if isinstance(fuller, InputError):
        return str(fuller)
    if [client.id for client in fuller.clients] != [client.id for client in plain.clients]:
        return "it would change which sites are clients; if that is meant, name it with --history"
    return None


def _stock_misfit(fuller: Any, plain: Any) -> str | None:
    """It changes every plan, so only a history beside it shows that it is meant for us."""
    if not isinstance(fuller, InputError) and all(c.history is None for c in fuller.clients):
        return "without a history, name it as in --stock BOOK.xlsx:Stock"
    return _misfit(fuller, plain)
