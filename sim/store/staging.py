"""A run's folder while it is written. New files are built in a hidden one, and then moved up."""

import shutil
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from mechanisms import InputError
from mechanisms.basics.files import HIDDEN, remove_report, write_files, write_whole
from sim.results.log import log_parts, logged_rows
from sim.store.folder import DETAILS, GAME, PARTIAL, SUMMARY, claimed, contents, read_json, to_json
from sim.store.outcomes import REPLICATIONS, finished, is_whole
from sim.store.record import Record, versions
from sim.store.resume import leaves_a_doubt, require_this_version

RECORD = "experiment.json"
_RESULTS = GAME, DETAILS, RECORD, ".parquet", ".npz"
"""How the names of a finished run's files end."""


class RunFolder:
    """What a folder holds of a run, and the place where the rest is written.

    Making one refuses a folder that holds anything but this experiment, and changes nothing.

    Attributes:
        path: the hidden folder.
        done: the file of each replication that is finished. A damaged one is played again.
        to_repeat: those that must come out the same again, before the run may go on.
        summarized: how many replications its summary is of, if it has one.
    """

    def __init__(
        self, folder: Path, record: Record, attachments: Collection[str], *, resume: bool
    ) -> None:
        self.folder, self.path = folder, folder / PARTIAL
        begun = finished(folder, self.path)
        self.done = {index: file for index, file in begun.items() if is_whole(file)}
        self.to_repeat: list[int] = []
        self.summarized = 0
        attachments = [Path(name).name for name in attachments]
        self._record = {"versions": versions(), "attachments": attachments, **asdict(record)}
        foreign = set(contents(folder)) - {PARTIAL}
        if begun or SUMMARY in foreign:
            if not resume:
                raise InputError(
                    f"{folder}: holds a run, and a run never replaces another; name a new folder, "
                    "or finish or extend this one with --resume"
                )
            paths = self.path / RECORD, folder / RECORD
            saved = next((read_json(path) for path in paths if path.exists()), {})
            if SUMMARY in foreign:
                summary = read_json(folder / SUMMARY)
                require_this_version(folder, summary)
                self.summarized = summary.get("replications", 0)
            require_this_version(folder, saved)
            self.to_repeat = sorted(self.done)[
                : None if leaves_a_doubt(folder, saved, record) else 1
            ]
            if SUMMARY in foreign and not begun:
                raise InputError(f"{folder}: has lost its {REPLICATIONS}/; name a new folder")
            to_come = set(attachments)
            if (folder / RECORD).exists():
                to_come -= set(saved.get("attachments", ()))
            else:
                to_come |= {name for name in foreign if name.endswith(_RESULTS)}
            foreign &= to_come
        if self.path.is_file() or (_files(self.path) and not (self.path / RECORD).exists()):
            foreign.add(PARTIAL)
        if foreign:
            raise InputError(
                f"{folder}: is not empty, and a run never replaces anything; name a new folder, or "
                f"move {min(foreign)}"
            )

    def begin(self, rows: Mapping[str, int]) -> None:
        """Get ready to play. A replication counts as done only with the `rows` of each log."""
        lost: set[int] = set()
        for name, expected in rows.items():
            found = {root: logged_rows(root / name) for root in (self.folder, self.path)}
            lost.update(i for i, file in self.done.items() if found[file.parents[1]][i] != expected)
        if lost:
            warnings.warn(
                f"{self.folder}: the log of {len(lost)} of its {len(self.done)} replications is "
                "missing or damaged, so these are played again",
                stacklevel=1,
            )
        self.done = {index: file for index, file in self.done.items() if index not in lost}
        if not finished(self.path):
            shutil.rmtree(self.path, ignore_errors=True)
        for index, part in log_parts(self.path):
            if index not in self.done:
                part.unlink()
        write_whole(self.path / RECORD, to_json(self._record))

    def drop_replaced_logs(self) -> None:
        """Remove the old logs of replications that were played again under other file names."""
        played = finished(self.path)
        for index, part in log_parts(self.folder):
            if index in played and not (self.path / part.relative_to(self.folder)).exists():
                part.unlink()


@contextmanager
def staged(
    folder: Path, record: Record, attachments: Collection[str], *, resume: bool
) -> Iterator[RunFolder]:
    """Only on success do the files move up. After a failure, finished replications stay hidden."""
    with claimed(folder):
        _move_up(folder)
        stage = RunFolder(folder, record, attachments, resume=resume)
        try:
            yield stage
        except BaseException:
            if not finished(stage.path):
                shutil.rmtree(stage.path, ignore_errors=True)
            raise
        _move_up(folder)


def require_finished(folder: Path) -> None:
    """Refuse a folder that holds no finished run. Complete one that was stopped as it finished."""
    if _is_moving(folder):
        with claimed(folder):
            _move_up(folder)
    if not (folder / SUMMARY).is_file():
        hint = "finish it with --resume" if finished(folder / PARTIAL) else "name one that is"
        raise InputError(f"{folder}: has no {SUMMARY}, so it is not a finished run; {hint}")


def _is_moving(folder: Path) -> bool:
    stage = folder / PARTIAL
    marked = (stage / RECORD).exists() or (folder / RECORD).exists()
    return marked and (stage / SUMMARY).exists()


def _move_up(folder: Path) -> None:
    """Move a stage that has its summary, the summary last. If this is cut short, it can go on."""
    if not _is_moving(folder):
        return
    stage = folder / PARTIAL
    write_files(folder, {}, home=False)  # from now on, any picture that is not listed is the user's
    remove_report(folder)
    for path in sorted(_files(stage), key=lambda path: path.name == SUMMARY):
        target = folder / path.relative_to(stage)
        target.parent.mkdir(exist_ok=True)
        path.replace(target)
    shutil.rmtree(stage, ignore_errors=True)


def _files(folder: Path) -> list[Path]:
    paths = folder.rglob("*")
    return [path for path in paths if path.is_file() and not path.name.startswith(HIDDEN)]
