"""What columns are called. Teaching the readers a new publisher means adding words here.

A header is compared by its `header_key`. Each role lists patterns for the whole key, best first.
"""

import re
import unicodedata
from functools import lru_cache

Roles = dict[str, tuple[str, ...]]

_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)")


def folded(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ø", "o"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def alphanumeric(text: str) -> str:
    """Only the letters and digits of `folded`."""
    return re.sub(r"[\W_]", "", folded(text))


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """`Start_Time (UTC)` and `startTime` are both `starttime`."""
    header = header[:120]
    return alphanumeric(_BRACKETS.sub("", header)) or alphanumeric(header)


def match_rank(header: str, patterns: tuple[str, ...]) -> int | None:
    """The first of the patterns that the header fits."""
    return next(
        (n for n, fits in enumerate(patterns) if re.fullmatch(fits, header_key(header))), None
    )


# JSON nests its fields, and registers prefix theirs.
_OWNER = (
    "(?:tags|properties|addressinfo|address|center|location|position|coordinates|geo|gps|wgs84"
    "|consolidated|station|site|charger|chargedevicelocation){0,2}"
)
_LAT = (
    "(?:y?lat|latitude|latitud|latitudine|breitengrad|breite|breddegrad|breedtegraad)(?:deg|wgs84)?"
)
_LON = (
    "(?:x?lon|x?long|lng|longitude|longitud|longitudine|l(?:a|ae|.?)ngengrad|lange|lengdegrad"
    "|lengtegraad)(?:deg|wgs84)?"
)
_POINT = (
    "(?:coordonneesxy|coordinates?|coords|koordinaten|geopoint(?:2d)?|(?:the)?geom(?:etry)?|wkt"
    "|lat(?:itude)?(?:lon|lng|long|longitude)|(?:lon|lng|long|longitude)lat(?:itude)?"
    "|location|position|point|(?:new)?georeferencedcolumn)"
)
_WHEN = "(?:datetime|dateandtime|timestamp|time|at|on|ts|dt|zeit|zeitpunkt|tid|tidspunkt|heure)"
_DATE = "(?:date|day|datum|dato|tag|fecha|jour|data)"
_CLOCK = "(?:local|utc|gmt|cet|cest|ms)?"
_FILL = (
    "(?:station|stn|location|centroid|point|trip|ride|rental|booking|kiosk|hub|zone|[tl]pep){0,2}"
)
_START = (
    "(?:start|started|starting|begin|beginn|from|origin|orig|o|pickup|pu|departure|depart|dep"
    "|checkout|source|abfahrt|von|origen|unlock|retiro)"
)
_END = (
    "(?:end|ended|ending|ende|stop|to|destination|dest|d|dropoff|drop|do|return|arrival|arr"
    "|until|checkin|target|ziel|ankunft|bis|arrivee|destino|lock|arribo)"
)


def _of(side: str, what: str) -> str:
    """`what` at one end of a journey, in either order: `pickup_latitude`, `lat_from`."""
    return f"{_FILL}{side}{_FILL}{what}{_CLOCK}|{_FILL}{what}{_FILL}{side}"


def _journey_end(name: str, side: str) -> Roles:
    return {
        f"{name}_latitude": (_of(side, _LAT), _of(side, "y")),
        f"{name}_longitude": (_of(side, _LON), _of(side, "x")),
        f"{name}_position": (_of(side, _POINT), side),
    }


def _station_at(name: str, side: str) -> Roles:
    return {
        f"{name}_station": (
            _of(side, "(?:id|code|number|no|nr)"),
            f"{side}(?:station|terminal|location|(?:rental)?zone)",
            side,
        ),
        f"{name}_station_name": (_of(side, "name"), f"{side}(?:station|kiosk|hub|location)"),
    }


_PLACE: Roles = {
    "latitude": (_OWNER + _LAT, ".*(?:latitude|breitengrad)", "(?:point)?y(?:coord(?:inate)?)?"),
    "longitude": (_OWNER + _LON, ".*(?:longitude|langengrad)", "(?:point)?x(?:coord(?:inate)?)?"),
    "position": (_OWNER + _POINT,),
}
_NAME = (
    _OWNER + "(?:name|title)(?:0text)?",
    "standortbezeichnung|bezeichnung|nomstation|nstation|nom|nombre|naam|navn|namn|nimi|label",
    "anzeigename|standort|station|site",
    _OWNER + "(?:streetaddress|address|adresse|strasse|street)",
    _OWNER + "(?:operator|betreiber)",
)
_DEPARTURE: Roles = {
    "time": (
        f"(?:request|requested|req){_WHEN}{_CLOCK}",
        _of(_START, _WHEN),
        f"{_FILL}{_WHEN}{_CLOCK}|uhrzeit",
        _START,
    ),
    "date": (_of(_START, _DATE), _FILL + _DATE),
}
_POWER = "(?:power|leistung|puissance|potencia|potenza|vermogen|effekt|output|rating)"

PRICE_WORDS = "price|preis|prix|prijs|pris|precio|prezzo|preco|hinta|cena"
HOUR_WORDS = "hours?|stunde|heure|h?ora|uur|timme|tunti|godzina|hodina"
PERIOD_WORDS = "(?:settlement)?period[aeo]?|quarter(?:hour)?|viertelstunde"
DATE_PARTS = {
    "year": "year|jahr|annee|ann?o|jaar|a?ar|vuosi|rok",
    "month": "month|monat|mois|mese?|maand|man[ae]d|kuukausi|miesiac|mesic",
    "day": "day(?:ofmonth)?|tag|jour|dia|giorno|dag|paiva|dzien|den",
    "hour": HOUR_WORDS,
    "minute": "min(?:ute|uto|uut|uta)?",
}

ROLES: dict[str, Roles] = {
    "chargers": {
        **_PLACE,
        "name": _NAME,
        "plugs": (
            "(?:n|num|no|number|total)?(?:of)?(?:plugs?|(?:charge|charging)points|ports?|outlets|evses?"
            "|sockets|stalls)(?:count|num|total)|(?:n|num|no|number|total)?(?:of)?(?:plugs"
            "|(?:charge|charging)?points|ports|outlets|evses|sockets|stalls)",
            "(?:anzahl)?(?:der)?ladepunkte|n(?:om)?b(?:re)?(?:de)?(?:pdc|points?(?:de)?charge)|a?antal+(?:ladepunkter|laddpunkter|laadpunten)",
            "(?:n|num|no|number)?(?:of)?(?:connectors|chargers)|(?:connector|charger)count",
            "(?:tags)?capacity|count|quantity|anzahl",
        ),
        "power": (
            f"(?:max|maximum|rated|nominal|plug|charging|charger|lade|nenn){{0,2}}{_POWER}{{1,2}}"
            "(?:nominale?|max|rating)?(?:in)?(?:kw|w)?|(?:max)?kw|puissmax",
            "(?:tags)?chargingstationoutput",
        ),
        "site_power": (
            f"anschlussleistung|nennleistungladeeinrichtung|(?:total|site|station){_POWER}(?:kw)?",
        ),
        "plug_id": ("idpdcitinerance|idpdc",),
        "type": (
            "artderladeeinricht?ung|(?:charger|charging|current|plug|connector)?(?:type|level)",
        ),
        "fuel": ("fueltype(?:code)?",),
        "status": ("(?:chargedevice|operational)?status(?:code|typetitle)?", "statustypeid"),
        "area": (
            _OWNER + "(?:addr)?(?:city|town|ort|stadt|commune|municipality|gemeente|kommune)",
        ),
    },
    "prices": {
        "time": (
            f"mtu|(?:hour|{_WHEN})(?:dk|local|cet|cest|cetcest)|local{_WHEN}",
            f"(?:delivery|interval|period|valid)?(?:{_DATE}|{_WHEN})?(?:start|from|von|begin|beginn"
            f"|anfang)(?:{_DATE}|{_WHEN})?{_CLOCK}|startsat",
            f"(?:utc)?{_WHEN}{_CLOCK}|zeitstempel|uhrzeit|unix(?:seconds|time)|deliveryperiod",
            f"(?:{HOUR_WORDS}|{PERIOD_WORDS})(?:ending|ofday)?{_CLOCK}",
        ),
        "date": (f"(?:delivery)?{_DATE}{_CLOCK}",),
        "price": (
            f"(?!.*(?:intraday|area|zone|unit|currency)).*(?:{PRICE_WORDS}).*",
            "(?:total)?(?:lmp|lbmp|rrp)|spot|dayahead(?:auction|auktion)?|tariff?|rate|cost|value.*",
        ),
        "area": (
            "(?:price|bidding|delivery|market)?(?:area|zone|region)(?:id)?|mapcode|bzn",
            "(?:area|zone)(?:display)?(?:name|code)|country|node|settlementpoint(?:name)?",
        ),
        "currency": ("currency|wahrung|valuta",),
        "unit": ("(?:price)?units?|einheit",),
        "sequence": ("sequence",),
    },
    "requests": {
        **_DEPARTURE,
        **_journey_end("origin", _START),
        **_journey_end("destination", _END),
        "passengers": (
            "(?:n|num|no|number)?(?:of)?(?:passengers?|pax|riders|persons|people)(?:count)?"
            "|(?:party|group)size|seats|personen|fahrgaste",
        ),
    },
    "trips": {
        **_DEPARTURE,
        "end_time": (_of(_END, _WHEN), _END),
        "end_date": (_of(_END, _DATE),),
        "duration": (
            "(?:trip|ride|rental|total)?(?:duration|dauer|duree)(?:in)?"
            "(?:ms|s|secs?|seconds|mins?|minutes|h|hours)?|trip(?:seconds|minutes)",
        ),
        "distance": (
            "(?:trip|covered|driven|total)?(?:distance|distanz|strecke)(?:in)?"
            "(?:m|meters|metres|km|mi|miles)?|(?:trip)?(?:km|miles)",
        ),
        **_station_at("origin", _START),
        **_station_at("destination", _END),
        **_journey_end("origin", _START),
        **_journey_end("destination", _END),
    },
    "stations": {
        **_PLACE,
        "id": ("stationid", "id", "(?:station)?(?:number|code|no|nr)|terminal(?:name)?"),
        "short_name": ("shortname(?:0text)?",),
        "name": _NAME,
        "capacity": (
            "capacity|kapasiteet|kapazitat|capacite|dpcapacity",
            "(?:total|n|num|number)?(?:of)?(?:docks|(?:parking)?(?:spaces|places|spots)|slots)"
            "|dockcount|stellplatze",
        ),
    },
}
