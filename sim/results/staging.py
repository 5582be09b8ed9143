"""A run's folder while it is written. New files are built in a hidden one, and then moved up."""

import shutil
import warnings
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from mechanisms import InputError
from sim.results.folder import PARTIAL, SUMMARY, claimed, contents, read_json, to_json, write_whole
from sim.results.outcomes import finished

_IDENTITY = "identity.json"


class Stage:
    """`path` is the hidden folder, and `done` the file of each replication that is finished."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / PARTIAL
        self.done: dict[int, Path] = {}

    def begin(self, identity: Mapping[str, str], *, resume: bool) -> None:
        """Take over what an earlier run of the same `identity` left, if asked to, or start anew."""
        move_up(self.folder)
        whole, begun = (self.folder / SUMMARY).exists(), finished(self.path)
        if contents(self.folder) and not (resume and whole):
            more = "; --resume extends this run" * whole
            raise InputError(
                f"{self.folder}: is not empty, and a run never replaces anything; "
                f"name a new folder, or remove this one{more}"
            )
        if resume and (whole or begun):
            self.require(identity)
            self.done = finished(self.folder, self.path)
            self._drop_logs(keep=self.done)
        else:
            if begun:
                warnings.warn(
                    f"{self.folder}: an interrupted run had finished {len(begun)} replications, "
                    "which are played again; --resume would have kept them",
                    stacklevel=5,
                )
            shutil.rmtree(self.path, ignore_errors=True)
        self.path.mkdir(exist_ok=True)

    def require(self, identity: Mapping[str, str]) -> None:
        """Refuse to mix the replications of two experiments."""
        saved = next(
            (p for p in (self.folder / _IDENTITY, self.path / _IDENTITY) if p.exists()), None
        )
        if saved is None:
            raise InputError(
                f"{self.folder}: was saved by an earlier menusim, without its replications, "
                "so it cannot be extended; name a new folder"
            )
        before = read_json(saved)
        if changed := [part for part, digest in identity.items() if before.get(part) != digest]:
            raise InputError(
                f"{self.folder}: holds a run of a different scenario "
                f"(changed: {', '.join(changed)}); name a new folder, or restore the scenario"
            )

    def mark(self, identity: Mapping[str, str], replications: int) -> None:
        """Call before playing, with the whole identity. Replications past the last are dropped."""
        if self.done:
            self.require(identity)
        if (kept := len(finished(self.folder))) > replications:
            raise InputError(
                f"replications: is {replications}, but {self.folder} has {kept}; give at least that"
            )
        for index in [index for index in self.done if index >= replications]:
            self.done.pop(index).unlink()
        self._drop_logs(keep=self.done)
        write_whole(self.path / _IDENTITY, to_json(identity))

    def _drop_logs(self, keep: Container[int]) -> None:
        for part in self.path.glob("*.parquet/part-*"):
            if int(part.name.split("-")[1]) not in keep:
                part.unlink()


@contextmanager
def staged(folder: Path, identity: Mapping[str, str], *, resume: bool = False) -> Iterator[Stage]:
    """Only on success do the files move up. After a failure, finished replications stay hidden."""
    with claimed(folder):
        (stage := Stage(folder)).begin(identity, resume=resume)
        try:
            yield stage
        except BaseException:
            if not finished(stage.path):
                shutil.rmtree(stage.path, ignore_errors=True)
            raise
        move_up(folder)
        with suppress(OSError):  # if nothing was written
            stage.path.rmdir()


def is_moving(folder: Path) -> bool:
    return (folder / PARTIAL / SUMMARY).exists()


def move_up(folder: Path) -> None:
    """Move a stage that has its summary, the summary last. If this is cut short, it can go on."""
    stage = folder / PARTIAL
    if not is_moving(folder):
        return
    for path in sorted(stage.rglob("*"), key=lambda path: path.name == SUMMARY):
        if path.is_file() and not path.name.endswith(PARTIAL):
            (target := folder / path.relative_to(stage)).parent.mkdir(exist_ok=True)
            path.replace(target)
    shutil.rmtree(stage, ignore_errors=True)
