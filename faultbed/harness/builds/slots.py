"""Makes and removes slots: the scratch folders in which variants are built and tested."""

import os
import queue
import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from faultbed.harness.builds.command import BuildCommand, build_of, places_of_errors
from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.harness.launchers import Launchers
from faultbed.harness.limits import BUILD_SECONDS
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.runtime.launching.switchboard import Switchboard, consulted_in
from faultbed.harness.settings import ProjectSettings
from faultbed.patches.change import Content, write_files
from faultbed.support.file_trees import Tree, copy_tree
from faultbed.support.shared_lock import SharedLock
from faultbed.support.shortages import TEMPORARY_PREFIX
from faultbed.support.workspace import CommandError, Workspace, remove_tree

Files = dict[str, Content | None]
"""What differs from the source."""


class Slots:
    """Builds variants in slots. If the source has `switches`, each build gets a board of them."""

    def __init__(
        self, spec: ProjectSettings, project: ProjectFiles, workspace: Workspace, switches: int = 0
    ) -> None:
        self._switches = switches
        self.launchers, self.turns = Launchers(workspace), SharedLock()
        self._project, self._workspace = project, workspace
        # Compilers and CMake put this in place of the time, so that every build has the same.
        epoch = {"SOURCE_DATE_EPOCH": os.environ.get("SOURCE_DATE_EPOCH", str(int(time.time())))}
        build = build_of(spec, workspace)
        self._build = build._replace(variables=build.variables | epoch)

    def build(self, tree: Tree, files: Files | None = None) -> Slot:
        return self.build_for(tree, lambda _: files or {})

    def build_with(self, tree: Tree, on: Sequence[int], seconds: float) -> Slot:
        """Build with some of the source's own switches on."""

        def set_switches(slot: Slot) -> Files:
            Switchboard(str(slot.board), self._switches).set(on)
            return {}

        return self.build_for(tree, set_switches, seconds)

    def build_for(
        self, tree: Tree, files_for: Callable[[Slot], Files], seconds: float = BUILD_SECONDS
    ) -> Slot:
        """Build in a new slot.

        Unless a compiler names a line, a failure is tried again alone, in case it lacked memory.
        """
        build = self._build._replace(seconds=seconds)
        try:
            with self.turns.shared():
                return self._build_once(build, tree, files_for)
        except CommandError as error:
            if places_of_errors(os.fsdecode(error.said)):
                raise
            with self.turns.alone():
                return self._build_once(build, tree, files_for)

    def copy(self, built: Slot) -> Slot | None:
        """Copy a slot in which no test has run. Return None if the build holds its own path."""
        name = built.root.name.encode()
        for path in built.area.rglob("*"):
            if path.is_symlink():
                if name in bytes(path.readlink()):
                    return None
            elif path.is_file() and name in path.read_bytes():
                return None
        slot = self._new()
        copy_tree(built.area, slot.area)
        return slot._replace(consulted=built.consulted)

    def another(self, built: Slot, tree: Tree) -> Slot:
        """Return a copy of a slot that was built from the tree, or else a new build of it."""
        return self.copy(built) or self.build(tree)

    def for_command(self, command: str) -> Slot:
        """Return a slot for a command that runs in the experiment's folder, unrestored."""
        argv = tuple(shlex.split(command))
        return self._new()._replace(folder=self._project.home.resolve(), command=argv)

    def remove(self, slot: Slot) -> None:
        self.launchers.leave(slot)
        remove_tree(slot.root)

    def _new(self) -> Slot:
        root = self._workspace.new_folder().resolve()
        names = root.parent.name.removeprefix(TEMPORARY_PREFIX), root.name
        slot = Slot(root, root, names)
        slot.temporary.mkdir(parents=True)
        return slot._replace(folder=slot.area / self._project.layout.place)

    def _build_once(
        self, build: BuildCommand, tree: Tree, files_for: Callable[[Slot], Files]
    ) -> Slot:
        slot = self._new()
        self._project.layout.copy(tree.folder, slot.area)
        if self._switches:
            build = build.with_board(slot.board, self._switches)
        write_files(files_for(slot), slot.folder)
        try:
            build.run(slot.folder, self._workspace)
        except CommandError as error:
            remove_tree(slot.root)
            raise CommandError(str(error).replace(f"{slot.folder}/", ""), error.said) from None
        return slot._replace(consulted=consulted_in(slot.board))


class SlotPool:
    """The slots of one variant, so that each thread that runs its tests has one to itself."""

    def __init__(self, slots: Slots, first: Slot, make: Callable[[], Slot]) -> None:
        self._slots, self._make, self._is_closed = slots, make, False
        self._idle: queue.LifoQueue[Slot] = queue.LifoQueue()
        self._idle.put(first)

    @contextmanager
    def slot(self) -> Iterator[Slot]:
        try:
            slot = self._idle.get_nowait()
        except queue.Empty:
            slot = self._make()
        yield slot
        self._idle.put(slot)
        if self._is_closed:
            self.close()

    def close(self) -> None:
        """Remove the idle slots. One that is in use is removed when it is given back."""
        self._is_closed = True
        while True:
            try:
                self._slots.remove(self._idle.get_nowait())
            except queue.Empty:
                return
