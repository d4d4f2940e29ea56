"""Where a stack's tiles are kept: in memory, or under a survey's `qc/` between shots."""

import secrets
import time
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from acquisition.reflection.recipe import Recipe
from acquisition.store.durable import replacing
from processing.reflection.settings import Pairs
from processing.reflection.stacking import Tile

SAVE_INTERVAL_S = 5.0
_KEPT_TILES = 128


class Share(BaseModel):
    """One shot's part in the stack."""

    key: str
    tiles: list[int] = []
    owed: list[int] = []
    """The tiles that were emptied since, and that it must be added to again."""
    remarks: list[str] = []


class Ledger(BaseModel):
    """What the tiles hold. It is replaced in one step, so a crash can't count a shot twice."""

    recipe: Recipe | None = None
    shares: dict[str, Share] = {}
    files: dict[int, str] = {}
    layouts: dict[str, Recipe | None] = {}
    velocities: dict[str, Pairs] = {}
    """These two are by the key of the shots that they were found from."""


class DamagedTileError(Exception):
    pass


class Tiles:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._open: dict[int, Tile] = {}
        self._saved, self._saved_at = "", time.monotonic()
        self.ledger = Ledger()
        if folder:
            try:
                self._saved = (folder / "ledger.json").read_text("utf-8")
                self.ledger = Ledger.model_validate_json(self._saved)
            except (OSError, ValueError):
                pass

    def indexes(self) -> list[int]:
        return sorted(self._open.keys() | self.ledger.files.keys())

    def read(self, index: int) -> Tile:
        if index in self._open:
            return self._open[index]
        assert self.ledger.recipe
        if not self._folder or index not in self.ledger.files:
            return Tile.empty(self.ledger.recipe.samples)
        try:
            with (
                (self._folder / self.ledger.files[index]).open("rb") as file,
                np.load(file) as stored,
            ):
                fold = Counter({(row, column): n for row, column, n in stored["fold"].tolist()})
                return Tile(stored["sums"], stored["live"], stored["places_m"], fold)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise DamagedTileError from error

    def open(self, index: int) -> Tile:
        """The tile, to be changed."""
        self._open[index] = self.read(index)
        return self._open[index]

    def empty(self, indexes: set[int]) -> None:
        for index in indexes:
            self._open.pop(index, None)
            self.ledger.files.pop(index, None)

    def save_if_due(self) -> None:
        """So that memory stays bounded, and an interrupted stack loses little."""
        if len(self._open) >= _KEPT_TILES or time.monotonic() - self._saved_at >= SAVE_INTERVAL_S:
            self.save()

    def save(self) -> None:
        if not self._folder:
            return
        self._saved_at = time.monotonic()
        for index, tile in self._open.items():
            name = self.ledger.files[index] = f"{index}.{secrets.token_hex(4)}.npz"
            fold = np.array([(*cell, count) for cell, count in tile.fold.items()], np.int64)
            with (self._folder / name).open("wb") as file:
                np.savez(file, sums=tile.sums, live=tile.live, places_m=tile.places_m, fold=fold)
        self._open.clear()
        if (text := self.ledger.model_dump_json()) != self._saved:
            with replacing(self._folder / "ledger.json", sync=False) as temporary:
                temporary.write_text(text, "utf-8")
            self._saved = text
            used = set(self.ledger.files.values())
            for path in self._folder.glob("*.npz"):
                if path.name not in used:
                    path.unlink(missing_ok=True)
