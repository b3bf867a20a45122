"""From bytes to text: by what the file marks, else by what fits, with a warning."""

import codecs
import re

from analysis.errors import InputError
from analysis.readers.options import hint
from analysis.readers.vocabulary import meaning

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Which of four bytes are zero when the text is mostly digits and Latin letters.
WIDE = {(1, 3): "utf-16-le", (0, 2): "utf-16-be", (1, 2, 3): "utf-32-le", (0, 1, 2): "utf-32-be"}
LATIN_PAGES = ("cp1252", "cp1250", "mac-roman", "cp850")
OTHER_PAGES = ("cp1253", "cp1251", "koi8-r", "cp932", "gb18030")
SAMPLE = 20_000


def decode(content: bytes, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text with plain line ends, its encoding, and a warning if that had to be guessed."""
    notes = []
    if encoding := encoding or _marked(content):
        text = _strictly(content, encoding)
    else:
        encoding, text = "utf-8", content.decode("utf-8", "replace")
        if damaged := text.count("\ufffd") - content.count("\ufffd".encode()):
            whole = len(text) - len(text.encode("ascii", "ignore")) - damaged
            declared = _declared(content)
            encoding = declared or ("utf-8" if whole > damaged else _code_page(content))
            text = _strictly(content, declared) if declared else _leniently(content, encoding)
            if not declared:
                notes.append(
                    f"The text is not valid UTF-8 and was read as {encoding}. If names look wrong, "
                    f"give its encoding, as in {hint('encoding', 'cp1250')}."
                )
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\0\x1a"), encoding, notes


def _strictly(content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
        text.encode()  # Some codecs can make half characters, which nothing could write out.
    except (LookupError, TypeError, ValueError) as error:
        where = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(
            f"it cannot be read as {encoding!r}{where}. Give its encoding, as in "
            f"{hint('encoding', 'cp1252')}."
        ) from error
    return text


def _leniently(content: bytes, encoding: str) -> str:
    """Stray bytes, such as those of a name pasted into a UTF-8 file, are taken as Latin-1."""
    strays = {0xDC00 + byte: byte for byte in range(256)}
    return content.decode(encoding, "surrogateescape").translate(strays)


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the pattern of zero bytes, gives away."""
    head = content[:SAMPLE]
    zeros = tuple(i for i in range(4) if head[i::4].count(0) > len(head) / 8)
    return next((name for mark, name in MARKS.items() if head.startswith(mark)), WIDE.get(zeros))


def _declared(content: bytes) -> str | None:
    found = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", content[:200])
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def _code_page(content: bytes) -> str:
    """The likeliest legacy code page. Numbers are the same in all, so only names depend on it."""
    words = re.findall(rb"[A-Za-z\x80-\xff]+", content[:SAMPLE])
    foreign = [word for word in words if not word.isascii()]
    if sum(re.search(rb"[\x80-\xff]{3}", word) is not None for word in foreign) <= len(foreign) / 2:
        return max(LATIN_PAGES, key=lambda page: sum(_is_word(word, page) for word in foreign))
    for page in OTHER_PAGES:
        if any(meaning(word.decode(page, "replace")) for word in foreign[:50]):
            return page
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(foreign), cp_isolation=list(OTHER_PAGES)).best()
    return best.encoding if best else LATIN_PAGES[0]


def _is_word(word: bytes, page: str) -> bool:
    text = word.decode(page, "replace")
    parts = re.split("[°º’‘“”–—½\xa0]", text)
    cased = text[1:].islower() or text.isupper() or len(parts) > 1
    return cased and not set(text) & set("ˆƒ") and all(p.isalpha() for p in parts if p)
