"""A workbook's table of styles: how each one looks, whichever program wrote it, and adding to it without repeats."""

import re
from collections.abc import Hashable
from copy import deepcopy
from functools import cached_property
from typing import NamedTuple

from lxml import etree
from openpyxl.styles.numbers import BUILTIN_FORMATS

from xlbridge.errors import InputError
from xlbridge.xlsx.package import Element, Package, namespace
from xlbridge.xlsx.reader import is_on

BLACK = "000000"

_SECTIONS = "numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs"
_FONT_ORDER = (
    *("b", "i", "strike", "condense", "extend", "outline", "shadow", "u", "vertAlign"),
    *("sz", "color", "name", "family", "charset", "scheme"),
)
_FIRST_CUSTOM_FORMAT = 164
_PLAIN_COLOURS = {("theme", "1"): BLACK, ("theme", "0"): "FFFFFF", ("indexed", "8"): BLACK, ("indexed", "64"): BLACK}
_QUOTING = re.compile(r'["\\]')


class Font(NamedTuple):
    name: str
    size: float
    bold: bool
    colour: str
    # Any of italics, underlining, striking out, and raising or lowering.
    effects: frozenset[str]


class Alignment(NamedTuple):
    horizontal: str | None
    vertical: str
    wrap: bool
    indent: int
    rotation: int


class Appearance(NamedTuple):
    """What a style shows. Two styles that look the same are equal, however their files spell them."""

    font: Font
    fill: str | None
    # The side, the line and the colour of each edge that has a line.
    border: frozenset[tuple[str, str, str]]
    alignment: Alignment
    number_format: str
    locked: bool


class Styles:
    """The styles of a package. What is added goes at the end, so that every style keeps its number."""

    def __init__(self, package: Package) -> None:
        part = package.find(package.workbook_part, "styles")
        if part is None:
            raise rare_form(package)
        self._package, self._part, self._root = package, part, package.xml(part)
        self._entries = {section: list(self._root.iterfind(f"{{*}}{section}/*")) for section in _SECTIONS}
        self._codes = dict(BUILTIN_FORMATS) | {
            int(entry.get("numFmtId", 0)): entry.get("formatCode", "") for entry in self._entries["numFmts"]
        }
        self._numbers: dict[str, dict[Hashable, int]] = {}

    @cached_property
    def appearances(self) -> list[Appearance]:
        """How each cell style looks, by its number."""
        return [self._appearance(style) for style in self._entries["cellXfs"]]

    def rule_colours(self, number: int) -> tuple[str | None, str | None]:
        """Returns the fill and the text's colour that a conditional format gives."""
        look = self._entry("dxfs", number)
        fill, text = look.find("{*}fill/*/{*}bgColor"), look.find("{*}font/{*}color")
        return None if fill is None else colour_of(fill), None if text is None else colour_of(text)

    def adopt(self, donor: "Styles", number: int) -> int:
        """Returns the number here of a style that looks like one of the donor's, which is added if there is none."""
        style = deepcopy(donor._entries["cellXfs"][number])
        if (known := self._known("cellXfs").get(donor.appearances[number])) is not None:
            return known
        for attribute, section in (("fontId", "fonts"), ("fillId", "fills"), ("borderId", "borders")):
            style.set(attribute, str(self._add(section, donor._entry(section, int(style.get(attribute, 0))))))
        if (code := int(style.get("numFmtId", 0))) >= _FIRST_CUSTOM_FORMAT:
            style.set("numFmtId", str(self._format_number(donor._codes[code])))
        return self._add_style(style)

    def adopt_rule_look(self, donor: "Styles", number: int) -> int:
        """Does the same for the look that a conditional format gives."""
        return self._add("dxfs", donor._entry("dxfs", number))

    def blend(self, base: int, other: int, parts: frozenset[str]) -> int:
        """Returns the number of a style like `base`, but with these parts, as Appearance names them, of `other`."""
        style, source = deepcopy(self._entry("cellXfs", base)), self._entry("cellXfs", other)
        attributes = {"font": "fontId", "fill": "fillId", "border": "borderId", "number_format": "numFmtId"}
        for part in parts & attributes.keys():
            style.set(attributes[part], source.get(attributes[part], "0"))
        holders = (
            (source if part in parts else style).find(f"{{*}}{tag}")
            for part, tag in (("alignment", "alignment"), ("locked", "protection"))
        )
        style[:] = [deepcopy(holder) for holder in holders if holder is not None]
        return self._add_style(style)

    def save(self) -> None:
        """Writes the styles back. Fonts are put in the schema's order, which openpyxl does not keep."""
        ranks = {name: rank for rank, name in enumerate(_FONT_ORDER)}
        for font in self._root.iter(f"{namespace(self._root)}font"):
            font[:] = sorted(font, key=lambda child: ranks.get(_name(child), len(ranks)))
        self._package.set_xml(self._part, self._root)

    def _entry(self, section: str, number: int) -> Element:
        entries = self._entries[section]
        return entries[number] if number < len(entries) else etree.Element("none")

    def _appearance(self, style: Element) -> Appearance:
        code = int(style.get("numFmtId", 0))
        protection = style.find("{*}protection")
        return Appearance(
            _font(self._entry("fonts", int(style.get("fontId", 0)))),
            _fill(self._entry("fills", int(style.get("fillId", 0)))),
            _border(self._entry("borders", int(style.get("borderId", 0)))),
            _alignment(next(style.iterfind("{*}alignment"), etree.Element("none"))),
            _number_format(self._codes.get(code, f"format {code}")),
            protection is None or protection.get("locked") not in ("0", "false"),
        )

    def _key(self, section: str, entry: Element) -> Hashable:
        if section == "cellXfs":
            return self._appearance(entry)
        return {"fonts": _font, "fills": _fill, "borders": _border}.get(section, _spelling)(entry)

    def _known(self, section: str) -> dict[Hashable, int]:
        if section not in self._numbers:
            numbered = reversed(list(enumerate(self._entries[section])))
            self._numbers[section] = {self._key(section, entry): number for number, entry in numbered}
        return self._numbers[section]

    def _add_style(self, style: Element) -> int:
        for applied in ("applyNumberFormat", "applyFont", "applyFill", "applyBorder", "applyAlignment"):
            style.set(applied, "1")
        appearances = self.appearances
        number = self._add("cellXfs", style)
        if number == len(appearances):
            appearances.append(self._appearance(style))
        return number

    def _add(self, section: str, entry: Element) -> int:
        """Returns the number of an entry in a section, after adding it if the section has none like it."""
        known, key = self._known(section), self._key(section, entry)
        if key not in known:
            known[key] = len(self._entries[section])
            self._append(section, deepcopy(entry))
        return known[key]

    def _format_number(self, code: str) -> int:
        number = next((number for number, known in self._codes.items() if known == code), None)
        if number is None:
            # Conditional formats number their own formats from the same series.
            used = (int(entry.get("numFmtId", 0)) for entry in self._root.iter("{*}numFmt"))
            number = max([_FIRST_CUSTOM_FORMAT - 1, *used]) + 1
            self._codes[number] = code
            entry = etree.Element(f"{namespace(self._root)}numFmt", numFmtId=str(number), formatCode=code)
            self._append("numFmts", entry)
        return number

    def _append(self, section: str, entry: Element) -> None:
        holder = self._root.find(f"{{*}}{section}")
        if holder is None:
            holder = etree.Element(namespace(self._root) + section)
            earlier = _SECTIONS[: _SECTIONS.index(section)]
            self._root.insert(sum(self._root.find(f"{{*}}{name}") is not None for name in earlier), holder)
        holder.append(entry)
        holder.set("count", str(len(holder)))
        self._entries[section].append(entry)


def rare_form(package: Package) -> InputError:
    return InputError(
        f"{package.label} is in a rare form of xlsx. Save it as an ordinary Excel workbook and try again."
    )


def colour_of(colour: Element | None) -> str:
    """Returns a colour as six hexadecimal digits, or else in words that tell it from any other."""
    if colour is None or is_on(colour, "auto"):
        return BLACK
    tint = float(colour.get("tint", 0))
    if rgb := colour.get("rgb"):
        plain = rgb[-6:].upper()
    else:
        way = "theme" if colour.get("theme") else "indexed"
        number = colour.get(way, "")
        plain = _PLAIN_COLOURS.get((way, number), f"{way} {number}")
    return f"{plain} {tint:+.2f}" if tint else plain


def _name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _number_format(code: str) -> str:
    """Programs differ in which characters of a format they quote, and in how many empty sections they end it with."""
    plain = _QUOTING.sub("", code).replace("GENERAL", "General")
    return f"{plain.rstrip(';')};" if plain.endswith(";") else plain


def _font(font: Element) -> Font:
    settings = {_name(child): child.get("val", "1") for child in font}
    on = {name for name, value in settings.items() if value not in ("0", "false", "none", "baseline")}
    effects: set[str] = {name for name in ("i", "strike") if name in on}
    effects |= {f"{name} {settings[name]}".replace("single", "1") for name in ("u", "vertAlign") if name in on}
    size = float(settings.get("sz", 11))
    return Font(settings.get("name", ""), size, "b" in on, colour_of(font.find("{*}color")), frozenset(effects))


def _fill(fill: Element) -> str | None:
    pattern = fill.find("{*}patternFill")
    if pattern is None:
        return repr(_spelling(fill)) if len(fill) else None
    kind, colour = pattern.get("patternType", "none"), colour_of(pattern.find("{*}fgColor"))
    return None if kind == "none" else colour if kind == "solid" else f"{kind} {colour}"


def _border(border: Element) -> frozenset[tuple[str, str, str]]:
    lines = ((side, side.get("style", "none")) for side in border)
    return frozenset((_name(side), line, colour_of(side.find("{*}color"))) for side, line in lines if line != "none")


def _alignment(alignment: Element) -> Alignment:
    horizontal = alignment.get("horizontal", "general")
    return Alignment(
        None if horizontal == "general" else horizontal,
        alignment.get("vertical", "bottom"),
        is_on(alignment, "wrapText"),
        int(float(alignment.get("indent", 0))),
        int(alignment.get("textRotation", 0)),
    )


def _spelling(element: Element) -> Hashable:
    """Returns a key that is equal for elements that differ only in the order of their children."""
    return _name(element), frozenset(element.items()), frozenset(map(_spelling, element))
