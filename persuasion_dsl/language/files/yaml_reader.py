"""YAML or JSON text to lists, mappings and text that know their line. Scalars stay text and tags are refused."""

from __future__ import annotations

import json
import re
import warnings
from dataclasses import dataclass
from typing import Any, NoReturn

import yaml

from persuasion_solvers.errors import InputError, LimitError

from .. import limits
from ..entries import Items, ModelWarning, Pairs, Text, brief, located

LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
COMMA_NUMBER = r"\s*[-+]?\d+(?:,\d+)?%?\s*"
SEMICOLON_LIST = re.compile(rf"\[(?:{COMMA_NUMBER};)+{COMMA_NUMBER}\]")
TOO_DEEP = f"a model may nest {limits.NESTING} deep; look for an unclosed bracket"
TITLE_LINE = re.compile(r"\A((?:[ ]*(?:#[^\n]*)?\n)*)([^\W_][^:\n]*)(?=\n\s*[\w#])")


@dataclass
class _Open:
    """A list or mapping whose end has not been reached."""

    event: Any
    values_before: int
    children: list[Any]
    spans: list[tuple[int, int]]


class _Builder:
    """Builds the values from the YAML parser's events, within the limits on size and nesting."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file, self.values = text, file, 0
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.stack = [_Open(None, 0, [], [])]

    def fail(self, line: int, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        raise kind(f"{self.file}, line {line}: {cause}") from None

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if getattr(event, "tag", None) not in (None, "!", "tag:yaml.org,2002:str"):
            self.fail(
                line, f"the tag {brief(event.tag)} is not allowed; a model holds only names, numbers and formulas"
            )
        if isinstance(event, yaml.CollectionStartEvent):
            if len(self.stack) > limits.NESTING:
                self.fail(line, TOO_DEEP, LimitError)
            self.stack.append(_Open(event, self.values, [], []))
        elif isinstance(event, yaml.CollectionEndEvent):
            top = self.stack.pop()
            value = self._mapping(top) if isinstance(event, yaml.MappingEndEvent) else self._list(top, event)
            self._add(located(value, top.event.start_mark.line + 1), top.event, self.values - top.values_before + 1, 1)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                self.fail(line, f"*{event.anchor} refers to no earlier, finished &{event.anchor}")
            value, size = self.anchors[event.anchor]
            self._add(value, event, size, size)
        elif isinstance(event, yaml.ScalarEvent):
            if self._inline(self.stack[-1]) and not event.style and event.value.count("(") > event.value.count(")"):
                self.fail(
                    line, f"{brief(event.value)} lacks a ')'; inside [ ] or {{ }}, quote a formula that has a comma"
                )
            self._add(located(Text(event.value), line), event, 1, 1)

    @staticmethod
    def _inline(collection: _Open) -> bool:
        return collection.event is not None and bool(collection.event.flow_style)

    def _add(self, value: Any, event: Any, size: int, new: int) -> None:
        self.values += new
        if self.values > limits.VALUES:
            cause = f"a model is limited to {limits.VALUES:,} values with its aliases expanded; use formulas or `count`"
            self.fail(event.start_mark.line + 1, cause, LimitError)
        if event.anchor:
            self.anchors[event.anchor] = (value, size)
        self.stack[-1].children.append(value)
        self.stack[-1].spans.append((event.start_mark.index, event.end_mark.index))

    def _list(self, top: _Open, end: Any) -> Items:
        if self._inline(top) and all(isinstance(child, Text) for child in top.children):
            line, source = top.event.start_mark.line + 1, self.text[top.event.start_mark.index : end.end_mark.index]
            if ";" in source and SEMICOLON_LIST.fullmatch(source):
                return Items(located(Text(cell.strip().replace(",", ".")), line) for cell in source[1:-1].split(";"))
            commas = [self.text[left[1] - 1 : right[0] + 1] for left, right in zip(top.spans, top.spans[1:])]
            if any(re.fullmatch(r"\d,\d", comma) for comma in commas) and any(", " in comma for comma in commas):
                self.fail(
                    line,
                    f"in {brief(source)} a comma could be a decimal mark or a separator; "
                    "write decimals with a point, and a space after each separating comma",
                )
        return Items(top.children)

    def _mapping(self, top: _Open) -> Pairs:
        pairs, merged = Pairs(), Pairs()
        for key, value in zip(top.children[::2], top.children[1::2]):
            if not isinstance(key, Text):
                self.fail(key.line, "a key must be a name, not a list or a mapping")
            if self._inline(top) and value == "" and re.match(r"\d", key):
                self.fail(key.line, f"{brief(key)} has no value; if its comma is a decimal mark, write a point instead")
            if key in pairs:
                first = next(other for other in pairs if other == key)
                self.fail(key.line, f"the key {brief(key)} appears twice (first on line {first.line})")
            if key != "<<":
                pairs[key] = value
                continue
            for source in value if isinstance(value, Items) else [value]:
                if not isinstance(source, Pairs):
                    self.fail(key.line, "<< merges mappings only")
                merged.update({name: item for name, item in source.items() if name not in merged})
        merged.update(pairs)
        return merged


def _prepared(text: str, file: str) -> str:
    if text.lstrip().startswith("{"):  # JSON allows two things that YAML does not: tabs, and surrogate pairs.
        pair = r"(?i)(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}"
        return re.sub(pair, lambda match: json.loads(f'"{match[0].lower()}"'), text.replace("\t", " "))
    text = re.sub(r"(?m)(?<![ \t])[ \t]+$", "", text)
    if (title := TITLE_LINE.match(text[:10_000])) and ":" in text:
        warnings.warn(f"{file}: the line {brief(title[2])} was skipped as a heading", ModelWarning, stacklevel=2)
        return text[: title.end(1)] + text[title.end(2) :]
    return text


def parse_yaml(text: str, file: str) -> Any:
    """The one document in the text, as Pairs, Items and Text. `file` names it in errors."""
    builder = _Builder(text := _prepared(text, file), file)
    try:
        for event in yaml.parse(text, LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):
            builder.fail(line, TOO_DEEP, LimitError)
        lines = text.split("\n")
        for number in (line, line + 1):
            if number <= len(lines) and re.match(r" *\t", lines[number - 1]):
                builder.fail(number, "this line is indented with a tab, whose width is unclear; indent with spaces")
        opened = (
            f" ({error.context} from line {error.context_mark.line + 1})"
            if error.context and error.context_mark
            else ""
        )
        hint = (
            "; quote text that holds ': ', and check the indentation" if "mapping values" in str(error.problem) else ""
        )
        if line <= len(lines) and lines[line - 1].startswith("```"):
            hint = "; remove the ``` lines"
        elif error.problem_mark and line <= len(lines) and lines[line - 1].startswith("`", error.problem_mark.column):
            hint = "; put quotes around a formula that starts with a backtick"
        builder.fail(line, f"not valid YAML: {error.problem}{opened}{hint}")
    except (yaml.YAMLError, UnicodeError):
        stray = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text)
        builder.fail(text.count("\n", 0, stray.start() if stray else 0) + 1, "there is a control character in the text")
    documents = [document for document in builder.stack[0].children if document != ""]
    if len(documents) != 1:
        builder.fail(documents[1].line if documents else 1, f"expected one model, found {len(documents)}")
    return documents[0]
