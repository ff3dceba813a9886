"""The columns of each table, and the names that people give them."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    synonyms: str = ""
    """In falling order of certainty, with "|" between ranks. Written without case or spaces."""
    required: bool = False
    holds_time: bool = False
    """Whether it holds a moment or a duration, so that its header may name a unit."""

    def rank(self, key: str) -> int | None:
        """How well a header fits: 0 for the column's own name; None if not at all."""
        ranks = [self.name, *self.synonyms.split("|")]
        return next((rank for rank, keys in enumerate(ranks) if key in keys.split()), None)


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]


_PRODUCT = Column(
    "product",
    "products productid productno productcode part partid partno partcode item itemid itemno "
    "itemcode sku article articleno material materialno device pn | productname partname itemname",
    required=True,
)
_PRIORITY = Column("priority", "prio prior | hot hotlot rush urgent")

DEMAND = Table(
    "demand",
    (
        Column(
            "order",
            "orderid orderno orderref salesorder salesorderno so sono | workorder wo po pono "
            "purchaseorder job jobid jobno | id ref reference",
        ),
        _PRODUCT,
        Column(
            "due",
            "duedate dueat dueby dueon duedatetime datedue | deadline deliverydate delivery "
            "needdate needby needbydate requireddate requiredby daterequired requesteddate "
            "shipdate shipby promisedate promiseddate | date | duetime",
            required=True,
            holds_time=True,
        ),
        Column(
            "lots",
            "lotcount nooflots numlots lotqty | qty quantity orderqty orderquantity qtyordered "
            "quantityordered | count amount demand units",
            required=True,
        ),
        Column(
            "every", "repeat repeats repeatevery repeatsevery interval recurrence", holds_time=True
        ),
        Column("until", "repeatuntil untildate | untiltime", holds_time=True),
        _PRIORITY,
        Column("start", "startdate | starttime", holds_time=True),
    ),
)

WIP = Table(
    "wip",
    (
        Column("lot", "lotid lotno lotname | batch batchid batchno job jobid jobno | id", True),
        _PRODUCT,
        Column(
            "step",
            "currentstep curstep stepid stepno stepname | operation op oper operationno opno "
            "currentoperation | stage",
            required=True,
        ),
        Column(
            "remaining",
            "remainingtime timeremaining timeleft left remain remainingprocesstime",
            holds_time=True,
        ),
        Column("held", "hold onhold isheld"),
        _PRIORITY,
    ),
)

DOWN = Table(
    "down",
    (
        Column(
            "station",
            "stationid stationname workstation workcenter workcentre toolgroup machinegroup "
            "| resource equipment tool",
            required=True,
        ),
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
