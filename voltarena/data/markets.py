"""Price zones under their many names, and their time zones."""

import re

from voltarena.data.price_units import CURRENCIES, MONEY_WORDS
from voltarena.data.vocabulary import PRICE_WORDS, alphanumeric, folded

#: A zone's code, without its number: its time zone, and its other names.
_COUNTRIES = {
    "AT": ("Europe/Vienna", "austria|osterreich|oesterreich"),
    "BE": ("Europe/Brussels", "belgium|belgien"),
    "BG": ("Europe/Sofia", "bulgaria"),
    "CH": ("Europe/Zurich", "switzerland|schweiz"),
    "CZ": ("Europe/Prague", "czechia|czechrepublic|tschechien"),
    "DE-LU": ("Europe/Berlin", "de|ger|lu|(germany|deutschland)(luxembo?urg)?|luxembo?urg"),
    "DE-AT-LU": ("Europe/Berlin", "deatlu"),
    "DK": ("Europe/Copenhagen", "denmark|danemark|danmark"),
    "EE": ("Europe/Tallinn", "estonia"),
    "ES": ("Europe/Madrid", "spain|spanien|espana|marginales|.*(sistemaespanol|spanishsystem)"),
    "FI": ("Europe/Helsinki", "finland|finnland"),
    "FR": ("Europe/Paris", "france|frankreich"),
    "GB": ("Europe/London", "uk|greatbritain|unitedkingdom"),
    "GR": ("Europe/Athens", "greece"),
    "HR": ("Europe/Zagreb", "croatia"),
    "HU": ("Europe/Budapest", "hungary|ungarn"),
    "IE": ("Europe/Dublin", "ireland|iesem"),
    "IT": ("Europe/Rome", "italy|italien"),
    "IT-North": ("Europe/Rome", "(it|italy|italien)(nord|north)|northernitaly"),
    "LT": ("Europe/Vilnius", "lithuania"),
    "LV": ("Europe/Riga", "latvia"),
    "NL": ("Europe/Amsterdam", "netherlands|niederlande"),
    "NO": ("Europe/Oslo", "norway|norwegen|norge"),
    "PL": ("Europe/Warsaw", "poland|polen"),
    "PT": ("Europe/Lisbon", "portugal|marginalpt|.*(sistemaportugues|portuguesesystem)"),
    "RO": ("Europe/Bucharest", "romania|tel"),
    "RS": ("Europe/Belgrade", "serbia"),
    "SE": ("Europe/Stockholm", "sweden|schweden|sverige"),
    "SI": ("Europe/Ljubljana", "slovenia|slowenien"),
    "SYS": ("Europe/Oslo", "systemprice"),
    "SK": ("Europe/Bratislava", "slovakia"),
}
#: The Energy Identification Codes that do not spell out their zone, as 10YNO-1--------2 does.
_EIC = {
    "44P": "SE1", "45N": "SE2", "46L": "SE3", "47J": "SE4", "48H": "NO5", "39I": "EE",
    "82H": "DE-LU", "63L": "DE-AT-LU", "73I": "IT-North", "59C": "IE",
}  # fmt: skip
_NOT_A_ZONE = re.compile(
    rf"\[[^\]]*\]|\((?!nor)[^)]*\)|(?:day.?ahead|spot|el)? ?(?:{PRICE_WORDS})[ens]?|day.?ahead"
    rf"|(?:per|/)?.?[km]wh|(?<![a-z])(?:{CURRENCIES})(?![a-z])|[€$£]|bzn\|"
    rf"|{MONEY_WORDS}|entryPerArea\."
    r"|(?:original|berechnete|calculated) ?(?:aufl\S+|resolutions?)",
    re.IGNORECASE,
)


def zone_in(header: str) -> str:
    """What is left of a price column's header without its unit and the word price."""
    for bracketed in filter(zone_code, re.findall(r"[(\[]([^)\]]*)", header)):
        return str(bracketed)
    rest = _NOT_A_ZONE.sub(" ", header.replace("_", " "))
    return " ".join(_NOT_A_ZONE.sub(" ", rest).split()).strip(" -,:/")


def zone_code(name: str) -> str | None:
    """`SE3` for `BZN|SE3`, `Schweden 3` and `10Y1001A1001A46L`; None for an unknown zone."""
    name = name.strip().upper()
    if name.startswith("10Y1001A1001A"):
        return _EIC.get(name[13:])
    if eic := re.match(r"10Y([A-Z]{2})(?:-(\d))?", name):
        name = eic[1] + (eic[2] or "" if eic[1] in ("DK", "NO") else "")
    text = alphanumeric(name).removeprefix("bzn")
    country, number = text.rstrip("12345"), text[len(text.rstrip("12345")) :]
    for code, (_, names) in _COUNTRIES.items():
        if country == alphanumeric(code) or re.fullmatch(names, country):
            return code + number
    return None


def timezone_of(area: str | None) -> str | None:
    code = zone_code(area or "")
    return _COUNTRIES[code.rstrip("12345")][0] if code else None


def matching_zones(wanted: str, zones: list[str]) -> list[str]:
    """The zones that `wanted` could mean: by name, else by code, else by a word or part of it."""
    code, letters = zone_code(wanted), alphanumeric(wanted)
    return (
        [zone for zone in zones if alphanumeric(zone) == letters]
        or [zone for zone in zones if code and zone_code(zone) == code]
        or [zone for zone in zones if letters in re.split(r"[\W_]", folded(zone))]
        or [zone for zone in zones if len(letters) > 3 and letters in alphanumeric(zone)]
    )
