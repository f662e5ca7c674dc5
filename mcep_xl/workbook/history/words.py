"""What the words and marks in a history mean: headings, flags, totals and figures not known."""

import re
import unicodedata
from functools import lru_cache

from mcep_xl.workbook.cells.labels import (
    compact_key,
    is_total,
    label_key,
    label_text,
    may_be_total,
    without_unit,
)
from mcep_xl.workbook.cells.numbers import is_blank, is_number
from mcep_xl.workbook.cells.source import CellValue, ErrorValue, Uncalculated

TIME_ROLES = ("month", "date", "quarter", "period", "year", "fiscal")
"""From the finest to the coarsest."""

_HEADINGS = {
    "year": "year years yr calendaryear jahr annee ano anno jaar rok год 年 年份 年度 年次 연도",
    "fiscal": "fy fiscalyear financialyear",
    "quarter": "quarter quarters qtr quartal trimestre kwartaal квартал 季度 四半期",
    "month": "month months mth monthname monthnumber monat mois mes mese maand месяц 月 月份",
    "date": "date datum fecha day time timestamp yearmonth timeperiod zeit дата 日期 年月",
    "week": "week weeknumber",
    "period": "period periode periodo fiscalperiod postingperiod",
    "customer": "customer customername client name site region district sector market zone 地区",
    "item": "store shop branch plant depot meter sku item account",
    "code": "customerid customerno customernumber no nr # index",
    "demand": "demand",
    "quantity": "quantity qty volume tonnes tons menge quantite cantidad 数量",
    "note": "note notes comment comments remark remarks growth change budget forecast",
    "tag": "source status unit units",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_ROLE_PATTERNS = {
    "note": re.compile(r"(?<![a-z])(footnotes?|flags?|yoy|ytd|cumulative)(?![a-z])|(?<!\d)%|注釈"),
    "code": re.compile(r"(?<![a-z])(id|code)$|(コート|代码)$"),
}
_MONEY = re.compile(r"\b(price|cost|revenue|amount|turnover|value|vat|tax|eur|usd|gbp)s?\b|[$€£]")
_TOTAL = re.compile(r"insgesamt|gesamtergebnis|zusammen|итого|всего|総数|総計|总计|小計|小计|計")
_FLAG = re.compile(
    r"(.*?[\d:])\s*(\*+|[†‡]|\((?:[a-z]{1,4}|\d)\)|\[[a-z ]*\d{0,6}\]|\s\d\)|(?<!^10)[¹²³⁴-⁹]+[)⁾]?"
    r"|(?-i:\s(?!bn)[bcdefnprsuz]{1,3}|[aefprABEFPR])"
    r"|\(?(?:actuals?|est|estimated?|prelim|preliminary|prov|provisional|revised|forecast|budget"
    r"|plan)\.?\)?)\s*",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"|#?n/?a|n\.a\.|nan|null|none|-+|\.+|\*+|[?/x]|:( ?[a-z]{1,3})?|[(\[][a-z]{1,2}[)\]]"
)
_REMEMBERED = 2**16


@lru_cache(_REMEMBERED, typed=True)
def plain_words(value: CellValue) -> str:
    """A cell's text in lower case, with no accents."""
    letters = unicodedata.normalize("NFD", label_key(label_text(value)))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare).lstrip("'")


def role_of(heading: CellValue) -> str:
    """What a heading says that its column holds; empty if it says nothing."""
    text = plain_words(without_unit(label_text(heading)))
    by_pattern = (role for role, pattern in _ROLE_PATTERNS.items() if pattern.search(text))
    return _ROLES.get(compact_key(text)) or next(by_pattern, "")


def split_flag(value: CellValue) -> tuple[CellValue, str]:
    """A figure or a date apart from the flag or footnote mark after it, as in "1680 p"."""
    match = _FLAG.fullmatch(value) if isinstance(value, str) and len(value) < 80 else None
    return (match[1], match[2].strip()) if match else (value, "")


def is_missing(value: CellValue) -> bool:
    """Whether the cell is blank, or holds one of the usual marks for a figure not known."""
    return is_blank(value) or (
        isinstance(value, str) and bool(_MISSING.fullmatch(plain_words(value)))
    )


@lru_cache(_REMEMBERED, typed=True)
def is_figure(value: CellValue) -> bool:
    """A number, flagged or not, or a formula that should have given one."""
    return is_number(split_flag(value)[0]) or isinstance(value, ErrorValue | Uncalculated)


def is_money(heading: str) -> bool:
    return bool(_MONEY.search(plain_words(heading)))


@lru_cache(_REMEMBERED, typed=True)
def names_total(value: CellValue) -> bool:
    """Whether this is a word for a total, and nothing more."""
    return is_total(value) or bool(_TOTAL.fullmatch(plain_words(value)))


@lru_cache(_REMEMBERED, typed=True)
def hints_total(value: CellValue) -> bool:
    """True also of "North total" and "All sites", which could be names."""
    words = plain_words(value).split()
    return may_be_total(value) or any(names_total(word) or word == "overall" for word in words)
