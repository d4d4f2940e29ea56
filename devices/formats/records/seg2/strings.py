"""SEG-2's keyword strings. Most are the same on every trace, so each is decoded once."""

Strings = dict[str, str]


class StringReader:
    """For one file."""

    def __init__(self, order: str, terminator: bytes) -> None:
        self._low, self._high = (0, 1) if order == "<" else (1, 0)
        self._terminator = terminator
        self._known: dict[bytes, tuple[str, str]] = {}

    def read(self, block: bytes) -> Strings:
        """Each string is led by its length. A repeated keyword adds a line to the first."""
        strings: Strings = {}
        low, high, known = self._low, self._high, self._known.get
        at, last = 0, len(block) - 2
        while at < last and (length := block[at + low] + 256 * block[at + high]) >= 2:
            raw = block[at : (at := at + length)]
            keyword, value = known(raw) or self._decode(raw)
            strings[keyword] = f"{strings[keyword]}\n{value}" if keyword in strings else value
        strings.pop("", None)
        return strings

    def _decode(self, raw: bytes) -> tuple[str, str]:
        body = raw[2:].partition(b"\0")[0].removesuffix(self._terminator)
        try:
            words = body.decode().split(None, 1) or [""]
        except UnicodeDecodeError:
            words = body.decode("latin-1").split(None, 1) or [""]
        pair = self._known[raw] = words[0].upper(), words[1].strip() if len(words) > 1 else ""
        return pair
