"""Messages, their catalogues, and the notes that a run collects.

A catalogue is `locale/LANG/PART.toml` with any `PART.MORE.toml`: flat tables of `str.format` templates.
A key is `PART.name`. Besides the usual formats, `{count:|line|lines}` takes the plural form that fits
the count, and a list is joined by its format, as in `{names:; }`, or else by commas.
"""

import numbers
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

LANGUAGES = ("en", "ru")
# It stores no keys and is seldom needed, so it is read on its own.
FIRST_RELEASE_PART = "format1"


class Message(str):
    """A key and its arguments. As a string it is the English sentence; `translate` gives the others."""

    key: str
    arguments: dict[str, Any]

    def __new__(cls, key: str, arguments: dict[str, Any]) -> "Message":
        message = super().__new__(cls, render(key, arguments, "en"))
        message.key, message.arguments = key, arguments
        return message

    def __reduce__(self) -> tuple[type, tuple[str, dict[str, Any]]]:
        return Message, (self.key, self.arguments)


def say(key: str, /, **arguments: object) -> Message:
    """An argument is a name, a number, another message, or a list of those.

    >>> message = say("emf.too_long", longest=1.2)
    >>> message.key, message.arguments, translate(message, "ru")[-6:]
    ('emf.too_long', {'longest': 1.2}, '1,2 с.')
    """
    return Message(key, arguments)


def translate(text: str, lang: str) -> str:
    """A message in a language. Any other text, such as a name, is returned as it is."""
    if isinstance(text, Message) and lang != "en":
        return render(text.key, text.arguments, lang)
    return str(text)


def render(key: str, arguments: dict[str, Any], lang: str) -> str:
    template = catalogue_part(lang, key.partition(".")[0])[key]
    return _Writer(lang).vformat(template, (), arguments)


@cache
def catalogue(lang: str) -> dict[str, str]:
    """Every template of one language, by key."""
    parts = {path.name.partition(".")[0] for path in _folder(lang).glob("*.toml")} - {FIRST_RELEASE_PART}
    return {key: template for part in sorted(parts) for key, template in catalogue_part(lang, part).items()}


def first_release_catalogue(lang: str) -> dict[str, str]:
    return catalogue_part(lang, FIRST_RELEASE_PART)


def _folder(lang: str) -> Path:
    return Path(__file__).parent / "locale" / lang


@cache
def catalogue_part(lang: str, part: str) -> dict[str, str]:
    """The templates whose keys start with one word."""
    return {
        f"{part}.{name}": template
        for path in sorted(_folder(lang).glob(f"{part}.*toml"))
        for name, template in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


class _Writer(Formatter):
    def __init__(self, lang: str) -> None:
        self.lang = lang

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("|"):
            return format_spec[1:].split("|")[_plural_form(value, self.lang)]
        if isinstance(value, list | tuple):
            return (format_spec or ", ").join(self.format_field(item, "") for item in value)
        if isinstance(value, Message):
            return translate(value, self.lang)
        text = format(value, format_spec)
        if isinstance(value, numbers.Real) and self.lang != "en":
            return text.replace(",", "\N{NO-BREAK SPACE}").replace(".", ",")
        return text


def _plural_form(count: float, lang: str) -> int:
    """English has forms for one and for others. Russian has them as for 1, 2 and 5."""
    if lang == "en":
        return int(count != 1)
    if count != int(count):
        return 1
    if 11 <= count % 100 <= 14:
        return 2
    return {1: 0, 2: 1, 3: 1, 4: 1}.get(int(count) % 10, 2)


class Severity(StrEnum):
    """From the gravest down. All but the last are warnings."""

    BLOCKING = "blocking"  # nothing passes until the user has settled it
    CRITICAL = "critical"  # it could change a verdict
    WARNING = "warning"
    ASSUMPTION = "assumption"


@dataclass(frozen=True)
class Notes:
    """The warnings and assumptions of one run, each once, in the order met."""

    severities: dict[str, Severity] = field(default_factory=dict)

    def withhold(self, key: str, /, **arguments: object) -> None:
        """Warn, and turn every pass of the study into `not_assessed` for this reason."""
        self.add(say(key, **arguments), Severity.BLOCKING)

    def alert(self, key: str, /, **arguments: object) -> None:
        """Warn of something that could change a verdict."""
        self.add(say(key, **arguments), Severity.CRITICAL)

    def warn(self, key: str, /, **arguments: object) -> None:
        self.add(say(key, **arguments), Severity.WARNING)

    def assume(self, key: str, /, **arguments: object) -> None:
        self.add(say(key, **arguments), Severity.ASSUMPTION)

    def add(self, message: str, severity: Severity) -> None:
        self.severities.setdefault(message, severity)

    def take(self, other: "Notes") -> None:
        for message, severity in other.severities.items():
            self.add(message, severity)

    def of(self, *severities: Severity) -> list[str]:
        return [message for message, severity in self.severities.items() if severity in severities]

    @property
    def warnings(self) -> list[str]:
        return self.of(Severity.BLOCKING, Severity.CRITICAL, Severity.WARNING)

    @property
    def assumptions(self) -> list[str]:
        return self.of(Severity.ASSUMPTION)


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short in a way that reads in any language.

    >>> listed(["a", "b", "c"], most=2)
    'a, b, … (+1)'
    """
    names = list(names)
    rest = f", … (+{len(names) - most})" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
