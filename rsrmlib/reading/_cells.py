"""What the text of one cell looks like, before any of it is interpreted."""

import re
import unicodedata

Row = tuple[str, ...]

_MONTH_NAMES = (
    "january januar jänner janvier enero ene gennaio gen janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
# Any abbreviation of three letters or more, except the French "jui", which fits two months.
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪฿]|USD|EUR|GBP|GBp|GBX|CHF|JPY|CNY|CAD|AUD|NZD|HKD|SGD|INR|SEK|NOK"
    r"|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|RUB|TRY|kr\.?|zł|Kč|Fr\.|元|円)"
)
NUMBER = re.compile(
    rf"(?P<before>\(?[-+]? ?(?:{CURRENCY} ?)?[-+(]?)"
    r"(?P<digits>[.,][0-9]+|[0-9]+(?:[' ][0-9]{3})*(?:[.,][0-9]+)*\.?)"
    r"(?P<exponent>[eE][-+]?[0-9]+)?"
    rf"(?P<after>\)? ?(?:%|{CURRENCY})?\)?)"
)
DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<day>\d{1,4}([-/.]) ?\d\d?\2 ?\d{1,4}\.?|\d{4}[-/m]\d\d?|\d\d?[-/]\d{4}"
    r"|\d{4}[- ]?q[1-4]|q[1-4][-/ ]?\d{4}|\d{4}年\d\d?月(?:\d\d?日)?|\d{8}(?=[t ]\d\d?:)"
    r"|(?:\d{1,4}(?:st|nd|rd|th)?[-/. ]{0,2})?(?P<month>[^\W\d_]{3,10})"
    r"(?:[-/.,' ]{0,2}\d{1,4}(?:st|nd|rd|th)?){0,2})"
    r"(?:,?[t ](?P<time>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
GAP = re.compile(r"|[-.?]+|n[./]?a\.?|n\.?d\.?|nan|nat|null|none|<na>|#[a-z].*[!?]|#n/[av].*", re.I)
DATE_NAME = re.compile(
    r"(.*[ _])?(dates?|datetime|timestamp|datum|fecha|дата|日期|日付)([ _(].*)?|data|time|day"
    r"|week|month|quarter|year|period|monat|jahr|mois|année|caldt|yyyy\w*",
    re.IGNORECASE,
)

_LOOKALIKES = str.maketrans("−–—’", "---'", "\u200b\u200e\u200f\ufeff")


def tidy(cell: str) -> str:
    """Replace no-break spaces, typographic minus signs and full-width digits by plain ones."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    return cell.strip()


def is_date(cell: str) -> bool:
    """Tell a spelled-out date. One made of digits alone, such as 202401, counts as a number."""
    match = DATE.fullmatch(tidy(cell))
    if match is None or match["month"] is None:
        return match is not None
    return match["month"].lower() in MONTHS and match["month"] != match["day"]


def is_number(cell: str) -> bool:
    """Tell a number, whichever its decimal mark."""
    return NUMBER.fullmatch(tidy(cell)) is not None and not is_date(cell)


def is_value(cell: str) -> bool:
    """Tell a number or a date."""
    return NUMBER.fullmatch(tidy(cell)) is not None or is_date(cell)


def is_gap(cell: str) -> bool:
    """Tell an empty cell, or one of the usual marks for a missing value."""
    return GAP.fullmatch(tidy(cell)) is not None


def filled(row: Row) -> list[str]:
    """Return the cells that are not empty."""
    return [cell for cell in map(tidy, row) if cell]


def cell_at(row: Row, column: int) -> str:
    """Return a cell of a row that may be short."""
    return tidy(row[column]) if column < len(row) else ""
