"""Old texts, and what takes their place."""

import re
from collections.abc import Mapping
from typing import Any

from somnarium.pages.figures.theme import literal
from somnarium.reading.scorings.events import event_meaning
from somnarium.reading.scorings.vocabulary import Vocabulary, label_key


class Changes:
    def __init__(self, new_texts: Mapping[str, str], vocabulary: Vocabulary) -> None:
        self._new = dict(new_texts)
        self._meanings = {label_key(label): meaning for label, meaning in vocabulary.items()}
        # A short text or a number would be found in sentences that do not mean it.
        telling = {
            old: new for old, new in new_texts.items() if len(old) >= 3 and not re.fullmatch(r"[\d.,]+", old)
        }
        self._in_prose = {literal(old): literal(new) for old, new in telling.items()} | telling
        olds = "|".join(map(re.escape, sorted(self._in_prose, key=len, reverse=True))) or "(?!)"
        self._pattern = re.compile(rf"(?<![^\W_])(?:{olds})(?![^\W_])")

    def whole(self, text: str) -> str:
        return self._new.get(text, text)

    def within(self, text: str) -> str:
        return self._pattern.sub(lambda match: self._in_prose[match[0]], text)

    def event(self, event: dict[str, Any]) -> dict[str, Any]:
        """It stays of its kind, whatever its label becomes."""
        old, channels = event["label"], tuple(event.get("channels", ()))
        changed = event | {"label": self.whole(old), "end_label": self.whole(event.get("end_label", ""))}
        if changed["label"] == old and changed["end_label"] == event.get("end_label", ""):
            return event
        meaning = self._meanings.get(label_key(old)) or event.get("taken_as") or event_meaning(old, channels)
        return changed | {"taken_as": meaning}

    def scoring(self, data: dict[str, Any]) -> dict[str, Any]:
        warnings = [self.within(text) for text in data.get("warnings", [])]
        return data | {"events": [self.event(own) for own in data.get("events", [])], "warnings": warnings}
