"""The columns of the two tables, and the names that people give them."""

from lotgate.tables.columns import PRODUCT, STATION, STEP, Column, Table

_CENTRE = STATION._replace(
    synonyms=f"{STATION.synonyms} machine machinename centre center cell department", required=True
)

ROUTINGS = Table(
    "routings",
    (
        PRODUCT,
        STEP,
        _CENTRE,
        Column("setup", "setuptime setups changeover changeovertime su rüstzeit", holds_time=True),
        Column(
            "run",
            "runtime running runningtime cycle cycletime piecetime unittime processtime "
            "processingtime machiningtime stückzeit runrate | time rate duration operationtime "
            "min mins minutes h hours hrs s sec seconds",
            required=True,
            holds_time=True,
        ),
        Column(
            "outside",
            "outsidetime outsideleadtime outsideprocessing outsourced external externaltime "
            "subcontract subcontracttime subcon vendor vendorleadtime",
            holds_time=True,
        ),
        Column("transport", "move movetime transporttime transfer wait waittime", holds_time=True),
        Column(
            "alternatives",
            "alternative alternate alt altworkcentre altworkcenter altwc altmachine altstation "
            "alternativeworkcentre alternativeworkcenter alternateworkcentre alternateworkcenter "
            "alternativemachine alternatemachine",
        ),
        Column("yield"),
        Column("scrap", "scraprate scrapfactor"),
        Column("lotsize", "batchsize maxlot maxlotsize"),
        Column("description", "partdescription itemdescription desc"),
    ),
    "routing routes operations",
)

CENTRES = Table(
    "workcentres",
    (
        _CENTRE._replace(synonyms=f"{_CENTRE.synonyms} | name"),
        Column(
            "machines",
            "noofmachines nummachines machinecount machineqty | qty quantity count capacity",
            required=True,
        ),
        Column(
            "shifts", "shift calendar shiftpattern shiftmodel noofshifts shiftsperday workinghours"
        ),
    ),
    "workcenters resources machines stations",
)
