"""Read a user's YAML or JSON file, and refuse what would be misread without a word."""

import json
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError

# Spaces that a word processor or a web page leaves, and that YAML takes for letters.
_ODD_SPACE = "[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000]"
_MISPLACED_SPACE = re.compile(
    rf"(?:^[\s-]*|[:,\[{{] *)({_ODD_SPACE})|({_ODD_SPACE})(?= *(?:$|[:,#\]}}]))"
)
_QUOTED_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|(?:^| )#.*""")


def read_mapping(path: Path) -> dict[str, Any]:
    """Return the content of a YAML or JSON file."""
    is_json = path.suffix == ".json"
    try:
        data = path.read_bytes()
        text = data.decode(json.detect_encoding(data))
        _require_plain_spaces(path, text)
        content = json.loads(text) if is_json else yaml.safe_load(text)
        # JSON is YAML too, but for its tabs.
        for key, first, second in _repeated_keys(text.expandtabs()):
            raise InputError(
                f"{path}: {key} is given twice, in lines {first} and {second}, and "
                "only the last would count. Keep one, with all that belongs under it."
            )
    except InputError:
        raise
    except json.JSONDecodeError as error:
        fix = "JSON allows no comments, and no comma before a closing bracket."
        raise _syntax_error(path, text, error.lineno, error.msg, fix) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        fix = "Write key: value, and indent with spaces, not tabs."
        raise _syntax_error(path, text, line, str(error.problem), fix) from None
    except (OSError, ValueError, yaml.YAMLError) as error:
        why = getattr(error, "strerror", None) or " ".join(str(error).split())
        raise InputError(f"Cannot read {path}: {why}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold keys and values, not {content!r}.")
    return content or {}


def _syntax_error(path: Path, text: str, line: int, fault: str, fix: str) -> InputError:
    content = "".join(text.split("\n")[line - 1 : line]).rstrip()[:60]
    if content.startswith("```"):
        fix = "Remove the lines of backticks, which are no part of the file."
    elif not text.strip():
        fix = "The file is empty. Write {} for no settings."
    return InputError(
        f"Cannot read {path}: line {line} is {content!r} ({fault}). {fix}"
    )


def _require_plain_spaces(path: Path, text: str) -> None:
    for number, line in enumerate(text.split("\n"), start=1):
        bare = _QUOTED_OR_COMMENT.sub("", line.removesuffix("\r"))
        if found := _MISPLACED_SPACE.search(bare):
            name = unicodedata.name(found[1] or found[2]).lower()
            raise InputError(
                f"{path}: line {number} has a {name}, as text pasted from a web page "
                "often does. Replace it with an ordinary space."
            )


def _repeated_keys(text: str) -> Iterator[tuple[str, int, int]]:
    """Yield each key that a mapping has twice, with both lines."""
    nodes, seen = [yaml.compose(text, yaml.SafeLoader)], set[int]()
    while nodes:
        node = nodes.pop()
        if id(node) in seen:  # an alias
            continue
        seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            nodes += node.value
        elif isinstance(node, yaml.MappingNode):
            lines: dict[tuple[str, str], int] = {}
            for key, value in node.value:
                name, line = (key.tag, str(key.value)), key.start_mark.line + 1
                if name in lines and key.value != "<<":
                    yield key.value, lines[name], line
                lines[name] = line
                nodes.append(value)
