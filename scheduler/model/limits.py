"""The largest shop that fmsim accepts. Each limit is far above real use."""

from scheduler.model.clock import DAY

MAX_OPERATIONS = 250_000
MAX_ALTERNATIVES = 3_000_000  # over all operations
MAX_MACHINES = 2_000
MAX_VEHICLES = 200
MAX_FREE_ORDER_STEPS = 200
MAX_CHANGEOVER_FAMILIES = 5_000
MAX_CHANGEOVER_PAIRS = (
    100_000_000  # of the families that each machine's rows name, over all machines
)
MAX_SPELLS = 5_000_000  # working spells of all different calendars, over a plan
MAX_WAYS = 2_000  # crews for the rows of one step and machine, where a crew may fit several rows
FEW_CREWS = 64  # for one row; no limit, but a shop with more has open crews
MAX_BATCHES = 2_000  # transfer batches of one lot
MAX_CAPACITY = 10_000
MAX_MAGAZINE = MAX_BUFFER = 10_000
MAX_TOOL_USES = 50_000_000  # different tools × operations
MAX_EVERY_WEEKS = 52
MAX_QUANTITY = 10**9
MAX_WEIGHT = 10**9
MAX_VARIATION = 3.0
MAX_DURATION = 100 * 365 * DAY
# All work done one piece after another. It keeps every sum of ticks well inside 64 bits.
MAX_TOTAL_WORK = 2**50
FIRST_YEAR, LAST_YEAR = 1980, 2199
MAX_STOCK = 10**12  # all that is taken or comes of one item
MAX_BOM_LEVELS = 100
