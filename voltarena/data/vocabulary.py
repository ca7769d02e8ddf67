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
    "|centroid|consolidated|station|site|charger|chargedevicelocation){0,2}"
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
_X = "(?:(?:utm|point)?x(?:coord(?:inate)?)?(?:k?m)?|(?:utm)?easting|rechtswert|ostwert)"
_Y = "(?:(?:utm|point)?y(?:coord(?:inate)?)?(?:k?m)?|(?:utm)?northing|hochwert|nordwert)"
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
        f"{name}_latitude": (_of(side, _LAT), _of(side, _Y)),
        f"{name}_longitude": (_of(side, _LON), _of(side, _X)),
        f"{name}_position": (_of(side, _POINT), side),
        f"{name}_zone": (
            _of(side, "(?:(?:taxi)?zone|location|area|taz|district)(?:id|code|number|no|nr)?"),
            _of(side, "(?:communityarea(?:number)?|node(?:id|index)?)") + f"|{side}",
            _of(side, "(?:census)?tract"),
        ),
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
    "latitude": (_OWNER + _LAT, ".*(?:latitude|breitengrad)", _Y),
    "longitude": (_OWNER + _LON, ".*(?:longitude|langengrad)", _X),
    "position": (_OWNER + _POINT,),
}
_NAME = (
    _OWNER + "(?:name|title)(?:0text)?",
    "standortbezeichnung|bezeichnung|nomstation|nstation|nom|nombre|naam|navn|namn|nimi|label",
    "anzeigename|standort|station|site",
    _OWNER + "(?:streetaddress|address|adresse|strasse|street)",
    _OWNER + "(?:operator|betreiber)",
)
_COUNTED = "(?:in)?(?:s|secs?|seconds|mins?|minutes)"
_DEPARTURE: Roles = {
    "id": (
        "(?:ride|trip|rental|booking|request|order|journey)(?:hal)?(?:id|number|no|uuid)|uniquekey",
        "id|uuid|number",
    ),
    "time": (
        f"(?:request|requested|req|rq){_WHEN}{_CLOCK}",
        _of(_START, _WHEN),
        f"{_FILL}{_WHEN}{_CLOCK}|uhrzeit",
        f"(?:request|req|rq|{_START})?{_WHEN}{_COUNTED}|(?:seconds|minutes)(?:after|since|from|past)midnight",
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

ROAD_NODE_ROLES: Roles = {
    "id": ("node(?:id|index|no|number)?|osmid", "id|index|no|n|name"),
    "latitude": (*_PLACE["latitude"], "posy"),
    "longitude": (*_PLACE["longitude"], "posx"),
}

_BUS = "(?:bus|node)?(?:id|index|no|number)?"
_WATTS = "(?:in)?(?:[km]?w|[km]?var|pu)?"
_OHMS = "(?:in)?(?:ohms?|ω|pu)?(?:(?:per)?km)?"

BUS_ROLES: Roles = {
    "bus": ("(?:bus|node)(?:id?|index|no|number)?", "id|index|no|number", "name"),
    "name": ("(?:bus)?name",),
    "kv": ("(?:base|nominal|rated|voltage|[vu]n?(?:om|rated)?){0,2}k?v|(?:nominal|rated)voltage",),
    "p": (f"(?:p[dl]?|(?:active|real)(?:power)?|load|demand){{1,2}}{_WATTS}|[km]w",),
    "q": (f"(?:load)?(?:q[dl]?|reactive(?:power)?)(?:load|demand)?{_WATTS}|[km]var",),
    "solar": ("(?:solar|pv)(?:peak|power)?(?:[km]?wp?)?",),
    "source": ("(?:is)?(?:source|slack|swing)(?:bus)?", "(?:bus)?type"),
    "voltage": ("(?:vm?|u|voltage)pu|vm|uref",),
}

ROLES: dict[str, Roles] = {
    "grid": {
        **BUS_ROLES,
        "from": (f"(?:from|sending(?:end)?|start|parent){_BUS}|(?:bus|node)(?:from|1)|fbus",),
        "to": (f"(?:to|receiving(?:end)?|end|child){_BUS}|(?:bus|node)(?:to|2)|tbus",),
        "r": (f"(?:r1?|resistance|brr){_OHMS}",),
        "x": (f"(?:x1?|reactance|brx){_OHMS}",),
        "c": ("(?:c1?|capacitance)(?:[nuμ]f)?(?:(?:per)?km)?",),
        "length": ("length(?:in)?(?:m|km|mi|ft)?",),
        "current": ("(?:maxi|imax|in|ampacity|(?:max|rated)current)(?:k?a)?|(?:rating|limit)k?a",),
        "rating": ("(?:rating|limit|capacity|smax|sn|maxs)(?:[km]va)?|ratea",),
        "status": ("(?:br)?status|inservice|closed",),
    },
    "roads": {
        **ROAD_NODE_ROLES,
        "from": (_of(_START, "(?:node)?(?:id|index|no)?") + "|u|a|anode|tail|initnode",),
        "to": (_of(_END, "(?:node)?(?:id|index|no)?") + "|v|b|bnode|head|termnode",),
        "length": (
            "(?:length|distance|dist)(?:in)?(?:m|km|mi|ft|met[er]{2}s|miles|feet)?|met[er]{2}s",
        ),
        "time": (
            "(?:(?:travel|freeflow)?time|duration|tt)(?:in)?(?:s|secs?|seconds|mins?|minutes|h|hours)?"
            "|seconds|minutes",
        ),
        "speed": ("(?:free|freeflow)?speed(?:limit)?(?:kmh|kph|kmph|mph|ms|mps)?", "maxspeed"),
        "class": ("highway|fclass|(?:facility|road|link)(?:type|class)|class|type",),
        "directed": (
            "(?:is)?(?:directed|oneway)",
            "dirflag",
        ),
        "uses": ("alloweduses|modes",),
    },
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
            "(?:nominale?|max|rating)?(?:in)?(?:kw|w)?|(?:max)?kw|puissmax|maxelectricpower",
            "(?:tags)?chargingstationoutput",
        ),
        "site_power": (
            f"anschlussleistung|nennleistungladeeinrichtung|(?:total|site|station){_POWER}(?:kw)?",
        ),
        "plug_id": ("idpdcitinerance|idpdc|evseuid",),
        "type": (
            "artderladeeinricht?ung|(?:charger|charging|current|plug|connector)?(?:type|level)",
        ),
        "fuel": ("fueltype(?:code)?",),
        "amenity": ("(?:tags)?amenity",),
        "disused": ("(?:tags)?disused",),
        "cars": ("(?:tags)?(?:motorcar|motorvehicle|car)",),
        "others": ("(?:tags)?(?:bicycle|scooter|motorcycle|boat|bus)|stationdeuxroues",),
        "vehicle": ("vehicle(?:types?)?|fahrzeug(?:typ|art)|(?:charger|station)?type",),
        "access": (
            "(?:tags)?access(?:code|type|ibility)?|zugang(?:lichkeit)?|usage(?:type(?:title)?)?"
            "|groupswithaccesscode|publicprivate|locationtype",
        ),
        "usage_id": ("usagetypeid",),
        "public": ("(?:is)?public(?:lyaccessible|access)?|offentlich|publish",),
        "private": ("(?:is)?private?",),
        "session": (
            "(?:charging)?(?:session|transaction|event|plugin(?:event)?)(?:id|number|no)",
            f"(?:session|charge|charging|connection|transaction|plugin|lade)?{_START}?"
            f"(?:{_WHEN}|{_DATE}){{1,2}}{_CLOCK}"
            "|(?:utc)?(?:session|charge|charging|transaction|lade)?(?:start|beginn)|plugin",
        ),
        "session_size": (
            "(?:total)?(?:energy|energie|consumption)(?:delivered|consumed|charged|provided)?"
            "(?:in)?(?:kwh)?|(?:total|charged)kwh|kwh(?:delivered|total)",
        ),
        "port": ("(?:port|connector|outlet|socket|plug|evse)(?:number|no|nr|id)?|anschluss",),
        "device": (
            "(?:station|charger|chargepoint|chargebox|cp|device)(?:id|name)|chargepoint|ladepunkt"
            "|macaddress",
        ),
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
            f"(?:delivery)?(?:{HOUR_WORDS}|{PERIOD_WORDS})(?:beginning|starting|ofday)?{_CLOCK}",
        ),
        "end_time": (
            f"(?:delivery|trading|local)?(?:interval|period|valid|hour|{PERIOD_WORDS})?"
            f"(?:{_DATE}|{_WHEN})?"
            f"(?:end|ending|ends|to|until|till|bis|ende|fin|slut)(?:{_DATE}|{_WHEN})?{_CLOCK}"
            "|he|endof(?:interval|period|hour)",
        ),
        "interval": ("deliveryinterval|intervalofhour",),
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
        "sequence": ("(?:auction)?sequence",),
        "market": (
            "(?:market|auction|contract|product)(?:type|name)?|contractmarketagreementtype|type",
        ),
        "timezone": ("(?:timezone|zeitzone|tz)(?:von|from|start)?",),
        "resolution": ("resolution(?:code)?",),
        "current": ("rowiscurrent",),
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
        # A trip begins when it is picked up, and not when it was asked for.
        "time": (_DEPARTURE["time"][1], _DEPARTURE["time"][0], *_DEPARTURE["time"][2:]),
        "end_time": (_of(_END, _WHEN), f"{_END}{_WHEN}{_COUNTED}", _END),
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
    "zones": {
        **_PLACE,
        "id": (
            "(?:location|(?:taxi)?zone|taz|area|district|tract)(?:id|code|number|no|nr)",
            "areanumbe?r?|areanum1|communityarea(?:number)?|commarea|geoid\\d*|censustract",
            "id|code|number|no|nr|taz|objectid|fid",
            "zone|name|area|district|community",
        ),
        "outline": ("(?:the|shape)?geom(?:etry)?(?:coordinates)?|wkt|polygon|shape|outline",),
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
