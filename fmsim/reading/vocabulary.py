"""The tables and their columns, under the names that people give them."""

import re
import unicodedata
from typing import NamedTuple


def plain(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


class Layout(NamedTuple):
    """`columns` maps each column to its synonyms. The first `required` of them must be there."""

    synonyms: str
    required: int
    columns: dict[str, str]

    def column(self, heading: str) -> str | None:
        """The column that a heading names, also as in `Order No.` or `machine_id`."""
        word = plain(heading)
        for name in (word, re.sub(r"(no|nr|num|number|id|code|name)$", "", word)):
            for column, synonyms in self.columns.items():
                if name == plain(column) or name in synonyms.split():
                    return column
        return None


_ORDER = "job workorder wo productionorder joborder mo"
_PART = "item product article material sku"
_STEP = "operation op seq sequence opseq operationsequence"
_MACHINE = "machines workcentre workcenter wc workstation workplace equipment machinegroup"
_START = "begin starts starttime startdate from started actualstart"
_END = "finish ends endtime enddate to until stop finished finishtime actualend"
_DURATION = "duration"

SHOP_TABLES = {
    "routings": Layout(
        "routing routes route",
        4,
        {
            "part": _PART,
            "step": _STEP,
            "machine": _MACHINE,
            "time": f"{_DURATION} runtime run cycletime processingtime processtime timeperpiece "
            "piecetime unittime",
            "setup": "setuptime",
            "family": "setupfamily partfamily productfamily",
            "needs": "resources requires",
            "after": "predecessors predecessor",
            "variation": "cv",
        },
    ),
    "orders": Layout(
        "order jobs workorders productionorders",
        2,
        {
            "order": _ORDER,
            "part": _PART,
            "quantity": "qty pieces pcs orderqty orderquantity",
            "release": "releasedate releasetime released earlieststart",
            "due": "duedate duetime deadline deliverydate dueby",
            "weight": "priorityweight",
            "lot_size": "batchsize lotqty",
        },
    ),
    "machines": Layout(
        "machine workcentres workcenters",
        1,
        {
            "machine": f"{_MACHINE.replace(' machinegroup', '')} name",
            "group": "machinegroup",
            "calendar": "shiftcalendar shiftpattern shifts shift",
            "mtbf": "meantimebetweenfailures",
            "mttr": "meantimetorepair",
        },
    ),
    "shifts": Layout(
        "shift calendars calendar",
        4,
        {"calendar": "shiftpattern", "days": "day weekdays weekday", "start": _START, "end": _END},
    ),
    "downtime": Layout(
        "downtimes", 2, {"start": _START, "end": _END, "machine": _MACHINE, "reason": "cause"}
    ),
    "changeovers": Layout(
        "changeover",
        3,
        {
            "from": "fromfamily",
            "to": "tofamily",
            "time": f"{_DURATION} changeover changeovertime",
            "machine": _MACHINE,
        },
    ),
    "transport": Layout(
        "transports",
        3,
        {
            "from": "origin frommachine",
            "to": "destination tomachine",
            "time": f"{_DURATION} transporttime traveltime",
        },
    ),
    "resources": Layout(
        "resource",
        2,
        {"resource": "name", "count": "qty quantity units capacity", "held": "heldfor"},
    ),
    "settings": Layout("setting", 2, {"setting": "key parameter option", "value": ""}),
}

# A schedule.
OPERATIONS = Layout(
    "schedule progress",
    3,
    {
        "order": _ORDER,
        "step": _STEP,
        "machine": _MACHINE,
        "lot": "batch",
        "start": _START,
        "end": _END,
        "position": "pos rank",
        "vehicle": "",
        "trip_start": "",
        "trip_end": "",
        "latest_start": "",
    },
)

# The floor's bookings. An export serves as one, so its columns are known too.
PROGRESS = Layout(
    "progress bookings confirmations",
    2,
    OPERATIONS.columns
    | {
        "start": "begin starts starttime from started actualstart actualstarttime fromtime "
        "clockin timein in startedat",
        "end": "finish ends endtime to until stop finished finishtime actualend actualendtime "
        "actualfinish totime clockout timeout out finishedat completedat",
        "start_date": "actualstartdate datestart datestarted",
        "end_date": "finishdate actualenddate actualfinishdate dateend datefinished",
        "date": "day workdate postingdate bookingdate shiftdate",
        "good": "qtygood goodqty goodquantity quantitygood goodpieces goodpcs goodparts yield "
        "yieldqty yieldquantity confirmedyield confirmedqty qtydone doneqty quantitydone "
        "piecesdone done completed completedqty qtycompleted totalcompletedqty qtycomplete "
        "completedquantity quantitycompleted produced producedqty qtyproduced quantityproduced "
        "made ok okqty qtyok",
        "scrap": "qtyscrap scrapqty scrapquantity quantityscrap scrapped scrappedqty qtyscrapped "
        "confirmedscrap reject rejects rejected rejectqty rejectedqty qtyrejected bad nok "
        "defective defects processlossqty",
        "status": "state operationstatus systemstatus",
        "part": _PART,
        "pieces": "qty quantity pcs",
    },
)

# `waiting` is work that has not begun or, in a row with times, that has stopped.
BOOKED_STATUS = {
    "finished": "finished finish done complete completed closed confirmed cnf teco final ended "
    "end yes x 100",
    "paused": "paused pause onhold hold held interrupted stopped stop suspended blocked partial "
    "partly partdone partiallydone partiallyconfirmed partiallycompleted pcnf incomplete "
    "unfinished notfinished notdone no",
    "running": "running started start begun inprogress inprocess progress workinprogress wip "
    "active working resumed setup",
    "rework": "rework reworked",
    "waiting": "notstarted open planned scheduled pending waiting ready released rel todo new",
}

# Columns that are plainly there for people, and need no warning.
REMARKS = re.compile(r"desc|note|comment|remark|name|text|unnamed")


def shop_table(name: str) -> str | None:
    """The table that a file or sheet of this name holds."""
    word = plain(name)
    named = (t for t, layout in SHOP_TABLES.items() if word in (t, *layout.synonyms.split()))
    return next(named, None)
