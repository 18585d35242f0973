"""The contract in rational arithmetic, for tiny instances. Imports nothing from `irp_pyomo`.

Each rule is in one place, so a new one is added there: its data in `problem`, what a client may
get and when in `calendars`, what vehicles may do in `routes` and `timing`, and how much moves in
`quantities`. `audit` states every rule a second time, as a check of a finished schedule.
"""

from tests.rational.audit import BrokenRuleError, cost_of, costs_of
from tests.rational.optimum import optimum
from tests.rational.problem import TooLargeError

__all__ = ["BrokenRuleError", "TooLargeError", "cost_of", "costs_of", "optimum"]
