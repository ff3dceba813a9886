"""The columns of each table, and the names that people give them."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    synonyms: str = ""
    """In falling order of certainty, with "|" between ranks. Written without case or spaces."""
    required: bool = False
    holds_time: bool = False
    """Whether it holds a moment or a duration, so that its header may name a unit."""
    by_name: bool = True
    """Whether a header of its own name fits best. If not, only the synonyms count."""

    def rank(self, key: str) -> int | None:
        """How well a header fits: 0 for the column's own name; None if not at all."""
        ranks = [self.name * self.by_name, *self.synonyms.split("|")]
        return next((rank for rank, keys in enumerate(ranks) if key in keys.split()), None)


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    sheets: str = ""
    """Other names that its sheet may have."""


PRODUCT = Column(
    "product",
    "products productid productno productcode part partid partno partcode item itemid itemno "
    "itemcode sku article articleno material materialno device pn | productname partname itemname",
    required=True,
)
_PRIORITY = Column("priority", "prio prior | hot hotlot rush urgent")

STATION = Column(
    "station",
    "stationid stationname workstation workcenter workcentre workcenterid workcentreid workctr wc "
    "toolgroup machinegroup arbeitsplatz | resource equipment tool",
)
STEP = Column(
    "step",
    "currentstep curstep stepid stepno stepname | operation op oper operationno opno "
    "currentoperation currentop opseq operationseq | stage seq sequence seqno",
)
_ORDERS = (
    "orderid orderno orderref salesorder salesorderno so sono | workorder workorderno wo wono po "
    "pono purchaseorder"
)
JOBS = "job jobid jobno"
_QUANTITY = "qty quantity orderqty orderquantity qtyordered quantityordered"
_OPEN = (
    "openqty qtyopen openquantity remainingqty qtyremaining outstanding outstandingqty "
    "qtyoutstanding balance balanceqty balancedue"
)
_ON_HAND = "lotqty currentqty goodqty onhand"
_VAGUE = "count amount demand units ordered"
PIECES = "pieces pcs piececount wafers"
_LOTS = "lots lotcount nooflots numlots"

DEMAND = Table(
    "demand",
    (
        Column("order", f"{_ORDERS} {JOBS} | id ref reference"),
        PRODUCT,
        Column(
            "due",
            "duedate dueat dueby dueon duedatetime datedue | deadline deliverydate delivery "
            "needdate needby needbydate requireddate requiredby daterequired requesteddate "
            "shipdate shipby promisedate promiseddate required needed need requested promised "
            "wanted | date | duetime",
            required=True,
            holds_time=True,
        ),
        Column(
            "lots",
            f"{_LOTS} lotqty | {_QUANTITY} | {_VAGUE} | {PIECES} | {_OPEN}",
            required=True,
        ),
        Column(
            "every", "repeat repeats repeatevery repeatsevery interval recurrence", holds_time=True
        ),
        Column("until", "repeatuntil untildate | untiltime", holds_time=True),
        _PRIORITY,
        Column("start", "startdate | starttime", holds_time=True),
        Column(
            "not_before",
            "notbefore materialdate materialdue materialavailable materialready earlieststart "
            "earlieststartdate",
            holds_time=True,
        ),
        Column(
            "shipped", "shippedqty qtyshipped quantityshipped delivered deliveredqty qtydelivered"
        ),
        Column("open", _OPEN),
        Column("status", "orderstatus linestatus"),
        Column("unit", "uom unitofmeasure"),
    ),
    "orders orderbook openorders",
)

WIP = Table(
    "wip",
    (
        Column(
            "lot",
            f"lotid lotno lotname | batch batchid batchno {JOBS} | id | order {_ORDERS}",
            required=True,
        ),
        PRODUCT,
        STEP._replace(required=True),
        Column(
            "remaining",
            "remainingtime timeremaining timeleft left remain remainingprocesstime",
            holds_time=True,
        ),
        Column("held", "hold onhold isheld"),
        _PRIORITY,
        Column("order", _ORDERS),
        Column("lots", f"{_LOTS} | {_QUANTITY} {_ON_HAND}"),
        STATION,
    ),
)

DOWN = Table(
    "down",
    (
        STATION._replace(required=True),
        Column(
            "machines",
            "machinesdown noofmachines nummachines machinecount tools | qty quantity count",
            required=True,
        ),
        Column(
            "from",
            "fromdate start startdate begin begins since downsince downfrom | fromtime starttime",
            holds_time=True,
        ),
        Column(
            "until",
            "untildate to todate till end enddate ends downuntil back backat return "
            "expectedreturn eta | untiltime totime endtime",
            holds_time=True,
        ),
    ),
)


def in_pieces(table: Table) -> Table:
    """Adapts a table to a factory that counts pieces: a header "lots" then fits worst."""
    ranks = f"{PIECES} | {_QUANTITY} {_ON_HAND} | {_VAGUE} | {_OPEN} | lots"
    columns = [
        each._replace(synonyms=ranks, by_name=False) if each.name == "lots" else each
        for each in table.columns
    ]
    return table._replace(columns=tuple(columns))
