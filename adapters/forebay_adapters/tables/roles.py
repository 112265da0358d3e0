"""What a heading says that its column is for."""

import re
from typing import Any

import forebay as fb

_WORDS = {
    "date": "date fecha datum data dato datetime timestamp time tiempo t zeit tijd period periodo fechahora elapsed "
    "elapsedtime yyyymmdd seconds step",
    "year": "year yr yyyy yy ano anio anno annee jahr jaar ar wateryear",
    "month": "month mnth mon mo mm mes mois monat maand seas season",
    "day": "day dy dd dia jour tag dag days dias",
    "doy": "doy dayofyear jday julianday",
    "hour": "hour hours hr hh hora horas heure stunde uur hourending",
    "minute": "minute minutes minuto min mi mn",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_KEY = re.compile(r"depth|profundidad|station|estacion|site|gauge|code|codigo|layer|member|scenario|^id|id$")
_IDENTITY = re.compile(r"station|estac|site|gauge|param|sensor|variable|(^|[\W_])(id|ref|code|codigo)($|[\W_])")
_FLAG = re.compile(
    r"flag|quali[tfd]|calidad|calificador|status|approv|aprobac|consisten|remark|comment|symbol"
    r"|(^|[\W_])(sym|qc|qa|qual|grade|grado|notes?)($|[\W_])"
)


def role_of(cell: Any) -> str | None:
    """The part of a time that a heading names: date, year, month, day, doy, hour or minute."""
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    if re.match(r"\w+ since \d", cell):
        return "date"
    if re.search(r"\(\d{4} ?- ?\d{4}\)", cell) and cell.lower().startswith("min"):
        return None  # the least of some years, and no minute
    return _ROLES.get(re.sub(r"[\W_]", "", fb.fold(re.sub(r"[(\[].*", "", cell))))


def names_key(heading: str) -> bool:
    """Whether numbers under this heading may tell series apart, as depths do."""
    return bool(_KEY.search(fb.fold(heading)))


def names_identity(heading: str) -> bool:
    """Whether it says where or what was measured, so that two values under it are never one series."""
    return bool(_IDENTITY.search(fb.fold(heading))) and not names_flag(heading)


def names_flag(heading: str) -> bool:
    text = fb.fold(heading)
    return bool(_FLAG.search(text)) and not re.search(r"station|site|param|variable", text)
