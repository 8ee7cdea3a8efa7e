"""Numbers as spreadsheets show them: with either decimal mark, grouped, in percent or as money."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from surefoot_engine.spec.files.workbook import StoredNumber

PERCENT = "%"

_TYPESET = {0x2212: "-", 0x2013: "-", 0xFFE5: "\u00a5"} | {w: chr(w - 0xFEE0) for w in range(0xFF01, 0xFF5F)}
_GROUPING = re.compile(r"(?<=[0-9])[ '\u2019\u2009\u202f](?=[0-9]{3})")
_CODES = "USD EUR GBP JPY CNY CHF CAD AUD NZD INR BRL MXN SEK NOK DKK PLN CZK HUF ZAR KRW SGD HKD TRY"
_MONEY = (
    r"(?:US|CA|AU|NZ|HK|MX|[ACRS])?\$|[\u00a3\u00a5\u20a0-\u20bf]|kr\.?|z\u0142|K\u010d|Fr\.|"
    + "|".join(_CODES.split())
)
_DRESSED = re.compile(
    rf"(?P<outer>[-+(]?) *(?P<before>{_MONEY}|%)? *(?P<inner>[-+(]?) *"
    r"(?P<digits>[0-9.,]*[0-9](?:[.,]-?)?(?:[eE][-+]?[0-9]{1,3})?|-)"
    rf" *(?P<closed>\)?) *(?P<after>{_MONEY}|%)? *(?P<last>\)?)"
)
_WHOLE = {
    ".": r"[1-9][0-9]{0,2}(?:,[0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}",  # or in lakhs
    ",": r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+",
}
_NUMBER = {
    mark: re.compile(rf"(?:(?:{whole}|[0-9]+)(?:\{mark}[0-9]*)?|\{mark}[0-9]+)(?:[eE][-+]?[0-9]+)?")
    for mark, whole in _WHOLE.items()
}
_ENGLISH_MONEY = ("$", "US$", "\u00a3", "\u00a5", "\u20b9")


@dataclass(frozen=True, slots=True)
class Numeral:
    """A cell that spells a number."""

    readings: dict[str, int | float]
    """Its value under each decimal mark that fits it, the point first. A percentage is as it was written."""
    unit: str = ""
    """A currency, the percent sign, or nothing."""
    bracketed: bool = False
    """Whether it is negative only as accountants write it."""
    evidence: str | None = None
    """The decimal mark that it shows its file to have."""

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def under(self, mark: str | None) -> int | float:
        return self.readings.get(mark or ".", next(iter(self.readings.values())))


def numeral(cell: str) -> Numeral | None:
    if len(cell) >= 400:
        return None
    if cell.isascii() and cell.isdecimal():
        return Numeral({".": int(cell)})
    if isinstance(cell, StoredNumber):
        return Numeral({".": int(cell) if cell.lstrip("-").isdecimal() else float(cell)})
    if not (parts := _DRESSED.fullmatch(" ".join(_GROUPING.sub("", cell.translate(_TYPESET)).split()))):
        return None
    sign, unit = parts["outer"] + parts["inner"], parts["before"] or parts["after"] or ""
    if len(sign) > 1 or (parts["before"] and parts["after"]):
        return None
    if parts["closed"] + parts["last"] != ")" * (sign == "("):
        return None
    digits = parts["digits"]
    if digits.endswith("-"):  # `$ -` is nothing, and `950,- kr` is whole
        if unit in ("", PERCENT):
            return None
        digits = digits[:-1] or "0"
    marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
    if len(marks) == 2 and "," in digits and parts["before"] in _ENGLISH_MONEY:
        marks = ["."]
    readings = {mark: _value(digits, mark, negative=sign in ("-", "(")) for mark in marks}
    return Numeral(readings, unit, sign == "(", marks[0] if len(marks) == 1 else None) if marks else None


def decimal_marks(numerals: Iterable[Numeral | None]) -> set[str]:
    """Those of the cells that read only one way."""
    return {one.evidence for one in numerals if one and one.evidence}


def fraction(percentage: float) -> float:
    """Divided as a decimal, so that 7% is 0.07 and not 0.07000000000000001."""
    return float(Decimal(repr(percentage)) / 100)


def _value(digits: str, mark: str, *, negative: bool) -> int | float:
    text = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    number = int(text) if text.isdecimal() else float(text)
    return -number if negative else number
