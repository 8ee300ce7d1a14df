"""Display names in place of ids: in cells and sentences, without any view having to ask."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property, lru_cache

import pandas as pd

from unserved.model import Model, contents
from unserved.model.spec import ELEMENT_TABLES
from unserved.model.switchgear.equipment import EVENT_TYPE

_SEPARATORS = (" + ", ", ", "; ", ";")
_WORD = re.compile(r"(?<!\w)(?<!\w-)\w+")
_GOES_ON = re.compile(r"-?\w")
_IN_A_FLAG = re.compile(r"--[\w-]+[ =]\S*$")
# An id that is spelt like this cannot be told from the sentence around it.
_ORDINARY = re.compile(r"[\W\d]+|[a-z]+|\w|[kMG]Wh?|[AD]C|N-\d+|LOL[EFP]|E?[ED]?NS|NPV|CSV|EUR|RAW|RRW|[CV]T|SA|P\d\d")


class Names:
    """Each kind (element, node, demand, candidate, group) has its own ids. With no kind, they are tried in turn."""

    def __init__(self, model: Model | None) -> None:
        self.by_kind = {kind: _distinct(given) for kind, given in _given(model).items()} if model else {}
        self.all = {key: name for names in reversed(self.by_kind.values()) for key, name in names.items()}

    def __call__(self, key: str, kind: str = "") -> str:
        return self.by_kind.get(kind, {}).get(key) or self.all.get(key, key)

    def split(self, cell: str) -> tuple[list[str], str]:
        """The ids that a cell consists of, and what separates them; none if it holds anything else."""
        if cell in self.all:
            return [cell], ""
        for separator in _SEPARATORS:
            if all(part in self.all for part in cell.split(separator)):
                return cell.split(separator), separator
        return [], ""

    def in_cell(self, cell: str, kind: str = "") -> str:
        keys, separator = self.split(cell)
        return f"{separator.rstrip()} ".join(self(key, kind) for key in keys) if keys else self.in_text(cell)

    def in_text(self, text: str) -> str:
        """A sentence. An id that could be a word or a number stays, as does one that is to be typed after a flag."""
        if not self._phrases:
            return text
        pieces, done = [], 0
        for word in _WORD.finditer(text):
            start = word.start()
            for phrase, shown in self._phrases.get(word[0], ()) if start >= done else ():
                if text.startswith(phrase, start) and not _GOES_ON.match(text, start + len(phrase)):
                    before = text[:start]
                    opens = phrase.isalpha() and phrase.istitle() and (not before or before.endswith(". "))
                    pieces += [text[done:start], phrase if opens or _IN_A_FLAG.search(before) else shown]
                    done = start + len(phrase)
                    break
        return "".join([*pieces, text[done:]])

    @cached_property
    def _phrases(self) -> dict[str, list[tuple[str, str]]]:
        """By first word, longest first. Names and unnamed ids stand for themselves, so that no part of one changes."""
        meanings = defaultdict(set)
        for names in self.by_kind.values():
            for key, name in names.items():
                meanings[key].add(key if _ORDINARY.fullmatch(key) else name)
                meanings[name].add(name)
        if all(shown == {phrase} for phrase, shown in meanings.items()):
            return {}
        phrases = defaultdict(list)
        for phrase in sorted(meanings, key=len, reverse=True):
            if word := _WORD.match(phrase):
                phrases[word[0]].append((phrase, min(meanings[phrase]) if len(meanings[phrase]) == 1 else phrase))
        return phrases


@lru_cache(maxsize=2)
def names_of(model: Model | None) -> Names:
    return Names(model)


def noun(model: Model, ids: Iterable[str]) -> str:
    """What to call these elements: lines, pipes, links of both kinds, or just elements."""
    draft, ids = contents(model).draft, set(ids)
    chosen = draft["links"]["id"].isin(ids)
    carriers = set(draft.carrier("links", "from")[chosen])
    if chosen.sum() < len(ids) or not ids:
        return "element"
    return "line" if carriers == {"electricity"} else "link" if "electricity" in carriers else "pipe"


def _given(model: Model) -> dict[str, dict[str, str]]:
    draft = contents(model).draft

    def pairs(frame: pd.DataFrame, key: str = "id", name: str = "display_name") -> dict[str, str]:
        return dict(zip(frame[key], frame[name], strict=True))

    elements = {key: name for table in ELEMENT_TABLES for key, name in pairs(draft[table]).items()}
    for key in draft["events"].loc[draft["events"]["type"] == EVENT_TYPE, "id"]:
        elements[key] = elements[key] or f"{key} ({'whole substation' if key.endswith(':all') else 'switchgear'})"
    groups = pairs(draft["demands"].sort_values("group_display_name"), "group", "group_display_name")
    others = {kind: pairs(draft[f"{kind}s"]) for kind in ("node", "demand", "candidate")}
    return {"element": elements, **others, "group": groups}


def _distinct(given: dict[str, str]) -> dict[str, str]:
    """Two things of one name are told apart by their ids."""
    uses = Counter(name or key for key, name in given.items())
    return {key: f"{name} ({key})" if name and uses[name] > 1 else name or key for key, name in given.items()}
