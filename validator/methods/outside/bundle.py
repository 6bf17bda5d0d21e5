"""A user's modules, imported from their source text, so that workers need none of their files."""

import builtins
import importlib
import sys
import threading
from dataclasses import dataclass
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

_INSTALLING = threading.Lock()


class Source(NamedTuple):
    """`folder` is a package's, and None for a plain module."""

    text: bytes
    file: str
    folder: str | None


@dataclass(frozen=True)
class Bundle(MetaPathFinder, Loader):
    """Modules by name. They load inside a package named after `digest`.

    So they meet neither an earlier edit of themselves nor a namesake in the same process.
    """

    digest: str
    sources: dict[str, Source]

    @property
    def _package(self) -> str:
        return f"_validator_user_{self.digest[:16]}"

    def load(self, name: str) -> ModuleType:
        with _INSTALLING:
            if self._package not in sys.modules:
                sys.meta_path.insert(0, self)
                importlib.import_module(self._package)
        return importlib.import_module(f"{self._package}.{name}")

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != self._package or (name and name not in self.sources):
            return None
        if not name:
            return ModuleSpec(fullname, self, is_package=True)
        source = self.sources[name]
        spec = ModuleSpec(fullname, self, origin=source.file)
        spec.has_location = True
        spec.submodule_search_locations = None if source.folder is None else [source.folder]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if source := self.sources.get(module.__name__.partition(".")[2]):
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(source.text, source.file, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, scope: Any = None, local: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        """The import statement of the bundled modules, which find each other first."""
        top = name.partition(".")[0]
        if level or top not in self.sources:
            return builtins.__import__(name, scope, local, fromlist, level)
        module = builtins.__import__(f"{self._package}.{name}", scope, local, fromlist)
        return module if fromlist else sys.modules[f"{self._package}.{top}"]
