"""What a rule's module in this folder offers.

Its `READERS` has a function for all that the rule declares: `table.column` for a column,
`settings.name` for a setting, and the name of a table of its own, which is read a row at a time.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from scheduler.model import Clock, Part


class Known(NamedTuple):
    """What earlier tables have given.

    `resources` has skills too. `parts` gives each order's part, and `gone` the closed orders.
    """

    clock: Clock
    resources: Collection[str] = ()
    parts: Mapping[str, Part] | None = None
    gone: Collection[str] = ()
    catalogue: Mapping[str, Part] | None = None


Readers = dict[str, Callable[[Table, Row, Known], Any]]
