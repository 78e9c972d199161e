"""The report's wording. Whoever signs it has not seen the study file, so its keys are put into words."""

import re

from nearline.messages import Message, catalogue_part
from nearline.report.wording import Wording

# A key is set off by marks, follows its table's name or has an underscore. A quoted name or a file's is none.
_KEY = re.compile(
    r"""(?<![\w./\\'"«“-])
    (?: `(?P<marked>[a-z_]+)` | \[(?P<table>[a-z_]+)\]
      | (?P<dotted>(?:[a-z_]+\.)+[a-z][a-z0-9_]*) | (?P<bare>[a-z][a-z0-9]*(?:_[a-z0-9]+)+) )
    (?![\w/-]|\.\w)
    (?:\ =\ (?P<switch>true|false))?""",
    re.VERBOSE,
)


class SignedWording(Wording):
    """As `Wording`, but a result's sentences name no key.

    >>> from nearline.messages import say
    >>> SignedWording().sentence(say("emf.needs_key", key="telecom.test_voltage_v"))
    'The check needs “Test voltage”, which the study does not give.'
    """

    def sentence(self, sentence: str) -> str:
        text = super().sentence(sentence)
        return _KEY.sub(self._in_words, text) if isinstance(sentence, Message) else text

    def _in_words(self, found: re.Match[str]) -> str:
        key = (found["marked"] or found["table"] or found["dotted"] or found["bare"]).rpartition(".")[2]
        terms = catalogue_part(self.lang, "terms")
        label = terms.get(f"terms.key_{key}") or terms.get(f"terms.column_{key}")
        if not label:
            return found[0]
        if found["switch"]:
            label += f": {terms['terms.value_' + found['switch']]}"
        return self.text("terms.quoted", text=label)
