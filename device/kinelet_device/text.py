"""Text and TOML as people save them. CPython's standard library only: a Pi reads its profile with this."""

import codecs
import difflib
import json
import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

MAX_TOML_BYTES = 1 << 20
MAX_MENDED_LINES = 200

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Each code page with what its language looks like when rightly decoded; the first that fits is taken.
_CODE_PAGES = (
    ("cp932", re.compile("[ぁ-ヿ]{2}")),
    ("cp1251", re.compile("[А-ЯЁ][а-яё]{3}|[а-яё]{5}")),
    ("euc_kr", re.compile(r"\A[\0-\x7f가-힣]*\Z")),
    ("gbk", re.compile("[一-鿿]{2}")),
)
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x82\x83].[\x82\x83]")
_TYPOGRAPHY = str.maketrans({**dict.fromkeys("“”„«»", '"'), **dict.fromkeys("‘’‚", "'"), "−": "-", "–": "-"})

STRAY_BYTES = "kinelet-cp1252"
"""The `errors` argument that reads what an encoding cannot as Windows-1252."""


class TextError(ValueError):
    """One line that names the file, the place and the fault."""


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts so. Decode with `errors=STRAY_BYTES`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1:64:2]), ("utf-16-be", head[:64:2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    beyond_ascii = re.sub(r"[\0-\x7f]", "", head.decode("utf-8", "replace"))
    if 2 * beyond_ascii.count("\ufffd") >= len(beyond_ascii) and _NOT_WESTERN.search(head):
        for encoding, language in _CODE_PAGES:
            if language.search(_strictly(head, encoding) or "\ufffd"):
                return encoding
    return "utf-8"


def _strictly(head: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        return None


def decode(data: bytes) -> str:
    """The text, with line feeds for line ends and accents composed."""
    text = data.decode(encoding_of(data), STRAY_BYTES).replace("\ufeff", "")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def read_toml(path: str | Path, warn: Callable[[str], None] | None = None) -> dict[str, Any]:
    """A TOML file with its keys in lower case. Raises `TextError`."""
    try:
        with open(path, "rb") as file:
            return parse_toml(file.read(MAX_TOML_BYTES + 1), str(path), warn)
    except OSError as error:
        raise TextError(f"{path}: {error.strerror}") from error


def parse_toml(data: bytes, name: str, warn: Callable[[str], None] | None = None) -> dict[str, Any]:
    """Valid TOML is read as it stands. Only lines that TOML rejects are mended."""
    if len(data) > MAX_TOML_BYTES:
        raise TextError(f"{name}: larger than the limit of {MAX_TOML_BYTES >> 20} MiB for settings")
    if warn and not encoding_of(data).startswith(("utf-16", "utf-32")) and _strictly(data, "utf-8") is None:
        code_page = "cp1252" if encoding_of(data).startswith("utf") else encoding_of(data)
        warn(f"{name}: not UTF-8, so read as {code_page}; if letters look wrong, save it as UTF-8")
    typed = decode(data).split("\n")
    lines = list(typed)
    for _ in range(MAX_MENDED_LINES):
        try:
            return dict(_plain_keys(tomllib.loads("\n".join(lines) + "\n"), name))
        except RecursionError:
            raise TextError(f"{name}: nested too deeply") from None
        except TextError:
            raise
        except ValueError as error:
            place = re.search(r" \(at line (\d+), column \d+\)$", str(error))
            if not place:
                raise TextError(f"{name}: not valid TOML: {error}") from error
            row = int(place[1]) - 1
            mended = _mended(lines[row])
            if mended == lines[row]:
                fault = str(error)[: place.start()]
                raise TextError(f"{name}, line {row + 1}: {fault} in {typed[row][:80]!r}") from error
            lines[row] = mended
    raise TextError(f"{name}: not TOML: over {MAX_MENDED_LINES} lines are faulty")


def _mended(line: str) -> str:
    """The line with one kind of slip put right, the least drastic first."""
    if line.startswith("```"):
        return ""
    if (spaced := re.sub(r"[^\S \t]", " ", line).replace("\u200b", "")) != line:
        return spaced
    key, equals, value = (part.strip() for part in line.partition("="))
    if not equals or not value or value[0] in "#":
        return line.translate(_TYPOGRAPHY)
    if re.fullmatch(r"[\w ]+", key) and " " in key:
        return f"{'_'.join(key.split())} = {value}"
    if quoted := re.fullmatch(r"[“„”«‘‚]([^\"]*?)[”“»’‘\"]\s*(#.*)?", value):
        return f"{key} = {json.dumps(quoted[1], ensure_ascii=False)}"
    if (straight := line.translate(_TYPOGRAPHY)) != line:
        return straight
    if windows_path := re.fullmatch(r'"([^"\']*\\[^"\']*)"\s*(#.*)?', value):
        return f"{key} = '{windows_path[1]}'"
    return line if value[0] in "\"'[{" else f"{key} = {_bare_value(value.partition('#')[0].strip())}"


def _bare_value(value: str) -> str:
    if value.lower() in ("true", "false"):
        return value.lower()
    # 1,000 might be a thousand, so it stays text for the caller to refuse.
    if re.fullmatch(r"[-+]?\d*[.,]\d+", value) and not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", value):
        return repr(float(value.replace(",", ".")))
    return json.dumps(value, ensure_ascii=False)


def _plain_keys(value: Any, name: str) -> Any:
    if isinstance(value, list):
        return [_plain_keys(item, name) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        plain = re.sub(r"[\s-]+", "_", key.strip().lower())
        if plain in table:
            raise TextError(f"{name}: {plain!r} is given twice")
        table[plain] = _plain_keys(item, name)
    return table


def as_number(value: object) -> float | None:
    """A setting's number, even if typed in quotes; None if it is not one."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        return float(_bare_value(value.strip()).strip('"') if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        return None


def suggestion(word: str, known: Iterable[str]) -> str:
    """What to tell someone who typed `word` where one of `known` belongs."""
    choices = list(known)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(choices)}"
