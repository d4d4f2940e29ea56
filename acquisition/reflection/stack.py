"""The brute stack. A survey's is kept up shot by shot, and equals the one made from scratch."""

import contextlib
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from filelock import FileLock

from acquisition.batch import Task, for_each
from acquisition.dataset import Dataset, SurveyDataset
from acquisition.reflection.adding import add_to, contribution_of
from acquisition.reflection.recipe import (
    BASIS_SHOTS,
    Recipe,
    automatic_velocities,
    given_velocities,
    layout_recipe,
    with_velocities,
)
from acquisition.reflection.shots import failed_ids, sound_ids, statics_s, why_unusable
from acquisition.reflection.tiles import DamagedTileError, Ledger, Tiles
from acquisition.refraction.statics import statics_keys
from acquisition.store.folder import sha256
from processing.errors import InputError
from processing.reflection.binning import Fold
from processing.reflection.migration import migrated
from processing.reflection.settings import Pairs, ReflectionSettings
from processing.reflection.stacking import Section, section_of
from processing.reflection.velocities import velocities_at

# A verdict must not wait behind a long restack; whoever looks at the stack does the rest.
_SHOTS_IN_A_PAUSE = 16
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Stack:
    section: Section
    recipe: Recipe
    fold: Fold
    shots: int
    remarks: tuple[str, ...]

    def migrated(self) -> "Stack":
        section = self.section
        if section.bins.size_m is None:
            raise InputError("Migration needs the distance between midpoints. Give it with --bin.")
        velocities_m_s = velocities_at(self.recipe.velocities, section.times_s)
        samples = migrated(section.samples, section.dt_s, section.bins.size_m, velocities_m_s)
        return replace(self, section=replace(section, samples=samples))


def brute_stack(
    dataset: Dataset,
    settings: ReflectionSettings | None = None,
    row: int | None = None,
    *,
    from_scratch: bool = False,
    step: Callable[[], None] = lambda: None,
) -> Stack:
    """`stack.section.as_record()` is the form for export. `row` is for an areal layout."""
    settings = settings or dataset.plan.reflection
    if isinstance(dataset, SurveyDataset) and not from_scratch:
        name = "stack"
        if settings != dataset.plan.reflection or row is not None:
            name = f"stack-{sha256(repr((settings, row)).encode())[:12]}"
        # The cache is only a saving: without it, or while it is busy, the stack is made afresh.
        with contextlib.suppress(OSError, DamagedTileError):
            with _kept_tiles(dataset, name, 10) as tiles:
                _update(dataset, settings, tiles, row, step=step)
                stack = _assemble(dataset, tiles)
            if name != "stack":  # It was kept only in case of an interruption.
                shutil.rmtree(dataset.folder.qc / name, ignore_errors=True)
            return stack
    tiles = Tiles(None)
    _update(dataset, settings, tiles, row, step=step)
    return _assemble(dataset, tiles)


def catch_up(dataset: Dataset) -> bool:
    """Add a few of the shots that are due. True if it is worth calling again."""
    if isinstance(dataset, SurveyDataset):
        with contextlib.suppress(OSError, DamagedTileError):
            with _kept_tiles(dataset, "stack", 0) as tiles:
                added = _update(dataset, dataset.plan.reflection, tiles, in_a_pause=True)
            return added == _SHOTS_IN_A_PAUSE
    return False


def stacking_recipe(dataset: Dataset, settings: ReflectionSettings) -> Recipe | None:
    """What the stack is made with, without making it."""
    kept = isinstance(dataset, SurveyDataset) and settings == dataset.plan.reflection
    folder = dataset.folder.qc / "stack" if dataset.folder and kept else None
    return _recipe(dataset, settings, Tiles(folder).ledger)


@contextlib.contextmanager
def _kept_tiles(dataset: SurveyDataset, name: str, wait_s: float) -> Iterator[Tiles]:
    folder = dataset.folder.qc / name
    dataset.folder.make_folders(folder)
    with FileLock(folder / "lock", timeout=wait_s):
        try:
            yield Tiles(folder)
        except DamagedTileError:
            (folder / "ledger.json").unlink(missing_ok=True)
            raise


def _recipe(dataset: Dataset, settings: ReflectionSettings, ledger: Ledger) -> Recipe | None:
    pairs, origin = given_velocities(dataset, settings)
    origin = origin if pairs else "automatic"
    if not isinstance(dataset, SurveyDataset):
        layout = layout_recipe(dataset, settings, None)
        pairs = pairs or automatic_velocities(dataset, settings, None)
        return layout and with_velocities(layout, pairs, origin, settings)
    layouts: dict[str, Recipe | None] = {}
    found: dict[str, Pairs] = {}
    layout = None
    for basis in _bases(sound_ids(dataset)):
        key = sha256("".join(map(dataset.key_of, basis)).encode())
        if layout is None:
            known = key in ledger.layouts
            layout = layouts[key] = (
                ledger.layouts[key] if known else layout_recipe(dataset, settings, basis)
            )
        if layout and not pairs:
            known = key in ledger.velocities
            pairs = found[key] = (
                ledger.velocities[key] if known else automatic_velocities(dataset, settings, basis)
            )
        if layout and pairs:
            break
    ledger.layouts, ledger.velocities = layouts, found or ledger.velocities
    return layout and with_velocities(layout, pairs, origin, settings)


def _bases(shot_ids: list[str]) -> Iterator[list[str]]:
    """The first shots; and, for a line that starts badly, each later full set."""
    if 0 < len(shot_ids) < BASIS_SHOTS:
        yield shot_ids[: 1 << len(shot_ids).bit_length() - 1]
    for end in range(BASIS_SHOTS, len(shot_ids) + 1, BASIS_SHOTS):
        yield shot_ids[end - BASIS_SHOTS : end]


def _update(
    dataset: Dataset,
    settings: ReflectionSettings,
    tiles: Tiles,
    row: int | None = None,
    *,
    in_a_pause: bool = False,
    step: Callable[[], None] = lambda: None,
) -> int:
    """Returns the number of shots added."""
    ledger = tiles.ledger
    statics: dict[str, str] = {}
    if isinstance(dataset, SurveyDataset):
        statics = statics_keys(dataset, settings.datum_m, settings.replacement_velocity_m_s)
    recipe = _recipe(dataset, settings, ledger)
    if recipe and row is not None:
        recipe = replace(recipe, row=row)
    if recipe != ledger.recipe:
        tiles.empty(set(tiles.indexes()))
        ledger.recipe, ledger.shares = recipe, {}
    keys: dict[str, str] = {}
    if isinstance(dataset, SurveyDataset):
        keys = {one: dataset.key_of(one) + statics.get(one, "") for one in sound_ids(dataset)}
        _withdraw_stale(tiles, keys)
        due = [one for one in keys if one not in ledger.shares or ledger.shares[one].owed]
        if in_a_pause:
            wanted = recipe is not None and recipe.origin != "assumed"
            due = due[: _SHOTS_IN_A_PAUSE * wanted]
        tasks: Iterable[Task] = ((shot_id, settings, recipe) for shot_id in due)
    else:
        tasks = _loose_tasks(dataset, settings, recipe)
    added = 0
    for contribution in for_each(dataset, contribution_of, tasks):
        add_to(tiles, contribution, keys.get(contribution.shot_id, ""))
        tiles.save_if_due()
        added += 1
        step()
    tiles.save()
    return added


def _loose_tasks(
    dataset: Dataset, settings: ReflectionSettings, recipe: Recipe | None
) -> Iterator[Task]:
    """Statics come from all the files, which a worker doesn't have."""
    for shot in dataset.shots():
        usable = recipe and not why_unusable(shot.record)
        yield shot, settings, recipe, statics_s(dataset, shot, settings) if usable else None


def _withdraw_stale(tiles: Tiles, keys: dict[str, str]) -> None:
    """Empty the tiles that hold a changed or voided shot; the other shots in them are owed."""
    shares = tiles.ledger.shares
    stale = [shot_id for shot_id, share in shares.items() if keys.get(shot_id) != share.key]
    spoilt = {index for shot_id in stale for index in shares.pop(shot_id).tiles}
    tiles.empty(spoilt)
    for share in shares.values() if spoilt else ():
        share.owed = sorted({*share.owed, *spoilt.intersection(share.tiles)})


def _assemble(dataset: Dataset, tiles: Tiles) -> Stack:
    ledger = tiles.ledger
    skipped = [
        share.remarks[0] for share in ledger.shares.values() if share.remarks and not share.tiles
    ]
    if not ledger.recipe or not tiles.indexes():
        raise InputError(skipped[0] if skipped else "There is no shot to stack.")
    dataset.problems += [problem for problem in skipped if problem not in dataset.problems]
    recipe = ledger.recipe
    read = ((index, tiles.read(index)) for index in tiles.indexes())
    section, fold = section_of(read, recipe.bins, recipe.row, recipe.dt_s)
    if not len(section.columns):
        rows = [row for row, _ in fold]
        raise InputError(
            f"Row {recipe.row} holds no traces. Choose --row {min(rows)} to {max(rows)}."
        )
    stacked = [share for share in ledger.shares.values() if share.tiles]
    doubts = Counter(remark for share in stacked for remark in share.remarks)
    remarks = [f"{remark} ({count} of {len(stacked)} shots)." for remark, count in doubts.items()]
    if isinstance(dataset, SurveyDataset) and (failed := failed_ids(dataset)):
        names = ", ".join(failed[-_MOST_NAMED:]) + " and earlier ones" * (len(failed) > _MOST_NAMED)
        remarks.append(f"Failed shots are left out until they are corrected or accepted: {names}.")
    return Stack(section, recipe, fold, len(stacked), tuple(remarks))
