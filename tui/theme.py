"""The two themes: dark for the cab, and black on white for glare."""

from dataclasses import dataclass

from textual.theme import Theme

from processing.charts import Tone


@dataclass(frozen=True, eq=False)
class Palette:
    """Colours as 0xRRGGBB."""

    paper: int
    ink: int
    panel: int
    tones: dict[Tone, int]
    signed: tuple[int, int, int]
    """Of a peak, of a trough, and of both within one pixel."""

    def colour(self, tone: Tone) -> str:
        return f"#{self.tones[tone]:06x}"

    def badge(self, tone: Tone) -> str:
        """The style of text that must be seen from across the cab."""
        return f"bold #{self.paper:06x} on {self.colour(tone)}"


DARK = Palette(
    paper=0x10141A,
    ink=0xE6E9EF,
    panel=0x222A36,
    tones={
        "data": 0x6CB6FF,
        "second": 0xFFA657,
        "third": 0xD2A8FF,
        "model": 0xFFFFFF,
        "faint": 0x8B96A5,
        "good": 0x56E07A,
        "warn": 0xFFD23F,
        "bad": 0xFF6B6B,
    },
    signed=(0xFFB070, 0x2F74E0, 0xE0DEE8),
)
LIGHT = Palette(
    paper=0xFFFFFF,
    ink=0x000000,
    panel=0xE2E6EC,
    tones={
        "data": 0x0043A8,
        "second": 0x9A4200,
        "third": 0x6F21A8,
        "model": 0x000000,
        "faint": 0x555C66,
        "good": 0x00662A,
        "warn": 0x7A5200,
        "bad": 0xB80000,
    },
    signed=(0xB42010, 0x5C96F0, 0x1E1A26),
)
MARKERS: dict[Tone, str] = {
    "data": "•",
    "second": "□",
    "third": "+",
    "model": "◇",
    "faint": "·",
    "good": "●",
    "warn": "▲",
    "bad": "×",
}


def _theme(name: str, palette: Palette) -> Theme:
    paper, ink, panel = (f"#{colour:06x}" for colour in (palette.paper, palette.ink, palette.panel))
    return Theme(
        name,
        primary=palette.colour("data"),
        accent=palette.colour("second"),
        success=palette.colour("good"),
        warning=palette.colour("warn"),
        error=palette.colour("bad"),
        foreground=ink,
        background=paper,
        surface=paper,
        panel=panel,
        dark=palette is DARK,
        variables={
            "text-muted": palette.colour("faint"),
            "footer-background": panel,
            "block-cursor-foreground": paper,
        },
    )


THEMES = (_theme("night", DARK), _theme("daylight", LIGHT))
