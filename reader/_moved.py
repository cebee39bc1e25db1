"""The import paths of earlier releases. Each gives the module that now has its contents."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "analysis.crossed": "stats.estimate",
    "study.access": "study.reading.access",
    "study.adaptive": "study.reading.adaptive",
    "study.amend": "study.admin.amend",
    "study.check": "study.build.check",
    "study.clock": "core.clock",
    "study.film_pdf": "study.printing.film_pdf",
    "study.folder": "study.store.folder",
    "study.history": "study.store.history",
    "study.journal": "study.store.journal",
    "study.key": "study.admin.key",
    "study.locks": "study.store.locks",
    "study.manifest": "study.store.manifest",
    "study.merge": "study.admin.merge",
    "study.prepare": "study.build.prepare",
    "study.rates": "study.build.rates",
    "study.roster": "study.admin.roster",
    "study.sitting": "study.reading.sitting",
    "study.status": "study.reading.status",
    "study.stimuli": "study.store.stimuli",
    "study.tryout": "study.build.tryout",
    "study.verify": "study.admin.verify",
    "study.workspace": "study.admin.workspace",
    "study.workstation": "study.reading.workstation",
}


class _MovedModules(Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "reader" and rest in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever its loader leaves in sys.modules.
        home = MOVED[module.__name__.removeprefix("reader.")]
        sys.modules[module.__name__] = import_module(f"reader.{home}")


def install() -> None:
    """Make the old paths importable."""
    sys.meta_path.append(_MovedModules())
