"""Which characters a file's bytes stand for."""

import codecs
import re

from motifbase.model.errors import InvalidInput

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATIONS = (
    rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w.-]+)""",
    rb"""(?si)(?:\s|//[^\n]*+|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b[^{]{0,200}\{.{0,2000}?"""
    rb"""(?<![\w?&])charset\s*=\s*"?(latin-?1|iso-8859-1|big5)\b""",
)
_ESCAPING_CODECS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined", "utf-7"}
# Windows' own. Among all that it knows, the library picks rare ones for short texts.
_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1258)), "cp874", "cp932", "cp949", "cp950", "gb18030"]
_WORD = re.compile(rb"[@-~\x80-\xff]{2,}")
_UTF8_LETTER = re.compile(rb"[\xc2-\xd1][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|\xf0[\x90-\xbf][\x80-\xbf]{2}")


def codec_name(name: str) -> str:
    try:
        codec = codecs.lookup(name).name
        "".encode(codec)
    except (LookupError, ValueError):
        codec = "undefined"
    if codec in _ESCAPING_CODECS:
        raise InvalidInput(f"The encoding {name!r} is unknown. Use a name such as utf-8, utf-16, cp1252 or latin-1.")
    return "utf-8" if codec == "utf-8-sig" else codec


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        highs, lows = start[high:4096:2], start[low:4096:2]
        if highs.count(0) * 4 > len(highs) and re.search(rb"[\r\n{<\[]", lows) and not re.search(rb"[\0-\x08]", lows):
            return encoding
    return None


def declared_encoding(start: bytes) -> str | None:
    """The encoding that an XML declaration or a DOT `charset` names."""
    for declaration in _DECLARATIONS:
        if found := re.match(declaration, start):
            codec = codec_name(found[1].decode())
            # Bytes in which the declaration can be read are not wide, whatever it says.
            return None if codec.startswith(("utf-16", "utf-32")) else codec
    return None


def has_utf8_letters(data: bytes) -> bool:
    """Whether data that is not all UTF-8 is mostly so, and thus damaged and not in a code page."""
    foreign = sum(byte > 127 for byte in data[:65536])
    return foreign > 0 and 2 * sum(map(len, _UTF8_LETTER.findall(data[:65536]))) > foreign


def code_page(data: bytes) -> str:
    """The likeliest for a text's distinct words. Its numbers and signs mislead: £5 would pass for the Polish Ł5."""
    import chardet

    lines = b" ".join(line for line in data.split(b"\n") if not line.isascii())
    words = b" ".join(dict.fromkeys(_WORD.findall(lines)))
    found = chardet.detect(words, include_encodings=_CODE_PAGES, empty_input_encoding="cp1252", compat_names=False)
    return found["encoding"] or "cp1252"
