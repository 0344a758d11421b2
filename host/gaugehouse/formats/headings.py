"""What a column's heading says: its role, its unit and the quantity that it measures."""

import re
import unicodedata
from dataclasses import dataclass, replace

from ..base.units import FOOT

LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": FOOT, "in": FOOT / 12}
DISCHARGES = {"m3/s": 1.0, "l/s": 0.001, "cfs": FOOT**3}
RATES = {"m/h": 1 / 3600, "cm/h": 0.01 / 3600, "ft/h": FOOT / 3600, "m/s": 1.0}
AREAS = {"m2": 1.0, "ft2": FOOT**2}
SHARES = {"%": 0.01, "fraction": 1.0}
PRESSURES = ("kPa", "hPa", "Pa", "psi", "bar", "mmHg", "inHg")
US_UNITS = ("ft", "in", "cfs", "ft/h", "ft/s", "ft2")

_SPELLINGS = {
    "m": "m metre metres meter meters maod masl mahd",
    "cm": "cm centimetre centimetres centimeter centimeters",
    "mm": "mm millimetre millimetres millimeter millimeters",
    "ft": "ft feet foot fti ftus",
    "in": "inch inches ini",
    "m3/s": "m3s m3s1 m3sec cms cumec cumecs m3pers cubicmetrespersecond cubicmeterspersecond "
    "cubicmetrepersecond cubicmeterpersecond",
    "l/s": "ls ls1 lps lsec lpers litrespersecond literspersecond",
    "cfs": "cfs ft3s ft3s1 ft3sec ft3pers cusecs cubicfeetpersecond cubicfootpersecond fti3s",
    "m/h": "mh mperh mhr mh1",
    "cm/h": "cmh cmperh",
    "ft/h": "fth ftperh fthr",
    "m/s": "ms mpers",
    "ft/s": "fts ftpers ftsec fps feetpersecond",
    "mm/s": "mms mmpers",
    "m2": "m2 sqm",
    "ft2": "ft2 sqft",
    "kPa": "kpa",
    "hPa": "hpa mbar",
    "psi": "psi psig psia",
    "bar": "bar",
    "Pa": "pa",
    "mmHg": "mmhg",
    "inHg": "inhg",
    "%": "% percent pct",
    "fraction": "fraction",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

# For each role, its usual names; names after a bar serve only where the file has no better.
_NAMES = {
    "stage": "stage h level waterlevel gaugeheight gageheight gageheightva gh riverlevel "
    "riverstage stageheight waterstage hauteur wasserstand pegel nivel lvl wl indep 00065 h1 "
    "upstreamlevel upstreamstage stageatstart | head height depth waterdepth w elevation value "
    "| feet meters metres",
    "end_stage": "stageatend",
    "discharge": "discharge q flow streamflow flowrate dischargeva measureddischarge debit "
    "abfluss caudal dep 00060 qm gaugedflow measuredflow",
    "aux": "aux auxstage auxlevel auxiliary auxiliarystage tailwater tailwaterlevel "
    "cresttapping hp h2 downstreamstage downstreamlevel stage2",
    "fall": "fall",
    "velocity": "indexvelocity velocityindex vi vindex 72254 | velocity watervelocity vel vx v",
    "area": "area wettedarea sectionarea crosssectionarea a",
    "pressure": "pressure abspres abspressure absolutepressure waterpressure totalpressure pres "
    "press p",
    "air_pressure": "airpressure baro barometer barometricpressure baropressure "
    "atmosphericpressure stationpressure",
    "temperature": "",
    "time": "datetime timestamp dateandtime measurementdt dateheure datumzeit time date datum "
    "tmstamp measurementdate sampledate sampletime zeit uhrzeit heure fecha hora "
    "measurementstartdatetime",
    "zone": "tzcd tz timezone zone",
    "year": "year yyyy yr annee jahr",
    "month": "month mois monat",
    "day": "day dd jour tag",
    "hour": "hour hours hh hr",
    "minute": "minute minutes min",
    "second": "second seconds sec",
    "half": "ampm",
    "flags": "flags",
    "qualifier": "qualifier qualifiers approval approvalstatus approvallevel symbol sym flag "
    "quality qualitycode status",
    "unit": "unit units unitofmeasure unitname",
    "stage_unit": "stageunit stageunits",
    "discharge_unit": "dischargeunit dischargeunits",
    "site": "siteno sitenumber siteid sitecode stationid stationno stationnumber stationcode "
    "monitoringlocationid monitoringlocationnumber locationidentifier timeseriesid",
    "quantity": "param parameter parametercode parametername parmcd parametertypename variable",
    "id": "id no number measurementnu gauging gaugingno measurement measurementid",
    "sigma": "dischargesigma qsigma sigma sigmaq dischargese qse standarderror",
    "uncertainty": "uncertainty quncertainty dischargeuncertainty uq u95",
    "grade": "quality grade measuredratingdiff measurementrated",
    "used": "qmeasusedfg validity valid used active",
    "rate": "stagechange rate rateofchange rateofrise dhdt",
    "change": "gagevachange",
    "duration": "gagevatime",
    "backwater": "backwater",
    "section": "section crosssection xs",
    "distance": "distance chainage",
    "water_level": "waterlevel watersurface wsel stage level",
    "offset": "offset station x",
    "elevation": "elevation bedlevel z",
    "n": "n manningn manningsn roughness",
    "bank": "bank side",
}
_RANKS = {
    role: {name: rank for rank, group in enumerate(names.split("|")) for name in group.split()}
    for role, names in _NAMES.items()
}
ROLES = tuple(_NAMES)
# USGS's own column names stand for US units.
_IMPLIED_UNITS = {
    "gageheightva": "ft", "00065": "ft", "indep": "ft", "gagevachange": "ft",
    "dischargeva": "cfs", "00060": "cfs", "dep": "cfs", "72254": "ft/s", "72255": "ft/s",
}  # fmt: skip
_BRACKETED = re.compile(r"(.*?)\s*[(\[{](.*)[)\]}]\W*")
# "in feet", "UNIT: ft" or "(cm)", but not "300 ft", "DD MM YYYY" or "in Ft. Worth".
_STATED_UNIT = re.compile(
    r"(?:\bin\s|(?:\b|_)unit(?:s|name|symbol)?\b[\s:=;]*|[(\[])"
    r"\s*(?!(?-i:Ft)\b)(cubic \w+ per second|[^\s,;()\[\]]+)",
    re.IGNORECASE,
)
_METRIC_LETTERS = str.maketrans("мс米厘毫", "mcmcm")
_DATUM = re.compile(r"(?<=[a-z])\s*(\+\s*|\s(above|ü\.?|a\.?o\.?d|navd|ngvd))[^/]*$", re.I)
_JOINED_UNIT = re.compile(r"(?<=[a-z]{3})(?=(Ft|Feet|Cm|Cfs)$)")
_OF_AIR = re.compile(r"baro|atmos|(\b|_)air(\b|_)", re.I)
OF_SEA_LEVEL = re.compile(r"sea[ _-]?level|altimeter|(\b|_)(m?slp|msl|qnh|qff)(\b|_)", re.I)
_WATER_TEMPERATURE = re.compile(r"^(water[ _]?)?temp|^t_[cf]$|_00010$", re.I)
_STATISTICS = re.compile(r"[_ ](avg|smp|mean)$")


def _plain(text: str) -> str:
    """Lower the case and drop accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9%]", "", unicodedata.normalize("NFKD", text).lower())


def _has_words(text: str) -> bool:
    return "%" in text or any(map(str.isalnum, text))


def parse_unit(text: str) -> str | None:
    plain = _plain(re.sub(r"^\W*in\s+", "", _DATUM.sub("", text[:200]).translate(_METRIC_LETTERS)))
    return "in" if plain == "in" else _UNIT_OF.get(plain)


def stated_units(title: str) -> list[str]:
    """Return the units that a line of free text gives for its file's numbers."""
    found = (parse_unit(words) for words in _STATED_UNIT.findall(title[:500]))
    return [unit for unit in found if unit]


@dataclass(frozen=True)
class Heading:
    text: str
    name: str = ""
    unit: str | None = None
    remark: str = ""  # what stood where a unit would, if it is none that we know
    quantity: str = ""  # what the file says that the column measures
    role: str = ""  # where its format settles that

    def rank(self, role: str) -> int | None:
        """Return 0 for a usual name of the role, more for a doubtful one, or None."""
        if self.role:
            return 0 if role == self.role else None
        if role in ("pressure", "air_pressure"):
            return self._pressure_rank(role == "air_pressure")
        if role == "temperature":
            return 0 if _WATER_TEMPERATURE.search(self.quantity or self.text[:200]) else None
        if role == "velocity" and "veloc" in self.quantity.lower():
            return None if "mean" in self.quantity.lower() else 1
        return _RANKS[role].get(self.name)

    def _pressure_rank(self, of_air: bool) -> int | None:
        """A sealed logger gives its pressure as a height of water, so a level serves if need be."""
        words = f"{self.quantity} {self.text[:200]}"
        is_air = self.name in _RANKS["air_pressure"] or bool(_OF_AIR.search(words))
        if OF_SEA_LEVEL.search(words) and (is_air or self.unit in PRESSURES):
            return 9 if of_air else None
        if is_air:
            return 0 if of_air and "temp" not in words.lower() else None
        is_named = self.name in _RANKS["pressure"] or kind_of(self.quantity) == "pressure"
        if is_named or self.unit in PRESSURES:
            return 1
        return None if (rank := self.rank("stage")) is None else 2 + rank

    def in_unit(self, written: str) -> "Heading":
        unit = parse_unit(written)
        return replace(self, unit=unit, remark=written if _has_words(written) and not unit else "")


def channel(text: str, quantity: str, unit: str) -> Heading:
    """Head a column whose quantity and unit the file states. A level goes before a depth."""
    heading = Heading(text.strip(), quantity=quantity.strip()).in_unit(unit.strip())
    if kind_of(quantity) == "stage":
        return replace(heading, name="depth" if "depth" in quantity.lower() else "stage")
    return replace(heading, name="discharge" if kind_of(quantity) == "discharge" else "")


def _is_name(name: str) -> bool:
    return any(name in ranks for ranks in _RANKS.values())


def parse_heading(text: str, unit_cell: str = "") -> Heading:
    text, written = text.strip(), unicodedata.normalize("NFKC", text.strip()[:200])
    name, remark = _STATISTICS.sub("", _JOINED_UNIT.sub("_", written).lower()), unit_cell.strip()
    if usgs := re.fullmatch(r"(?:\d+|x)_(\d{5})(_\d{5})?", name):
        name = usgs[1]
    elif bracketed := _BRACKETED.fullmatch(name):
        name, remark = bracketed[1], remark or bracketed[2]
    elif not _is_name(_plain(name)):
        for gap in re.finditer(r"[\s_/,.\-]+", name):
            stem, ending = name[: gap.start()], name[gap.end() :]
            if parse_unit(ending) or re.fullmatch(r"(utc|gmt)[-+\d:]*", ending):
                agree = not parse_unit(remark) or parse_unit(remark) == parse_unit(ending)
                name, remark = stem, ending if agree else f"{ending} or {remark}"
                break
    if _is_name(_plain(first_language := name.split(" / ")[0])):
        name = first_language
    name = _plain(name)
    unit = parse_unit(remark) or _IMPLIED_UNITS.get(name)
    if not (unit or remark):
        unit = parse_unit(name)  # a column that is headed by its unit alone
    return Heading(text, name, unit, remark if _has_words(remark) and not unit else "")


# In this order: "battery level" is no stage, and "flow depth" is one.
_KINDS = {
    "depth to water": r"depth\W*to\W*water|below\W*(ground|land|top)|\bdtw\b|^72019$",
    "pressure": r"\bpres(s|sure|sion)?\b|pressure|baro|druck|luchtdruk",
    "other quantity": r"temp|veloc|\brain|precip|niederschlag|conduct|volt|batter|storage|volume"
    r"|turbid|snow|^(wt|ta|n|0*10)$",
    "stage": r"stage|level|lvl|ga[u]?ge?\W*h|niveau|hauteur|wasserstand|pegel|waterstand"
    r"|waterhoogte|nivel|livello|water\W*(head|column)|depth|elevation|^(w|s|h|hg|0*65)$",
    "discharge": r"discharge|flow|fluss|debit|caudal|afvoer|^(q|0*60)$",
}


def kind_of(quantity: str) -> str | None:
    """Return one of the kinds above, or None for words that are not known."""
    words = unicodedata.normalize("NFKD", quantity[:200]).encode("ascii", "ignore").decode()
    words = re.sub(r"\(.*", "", words.lower().replace("_", " ")).strip()
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)
