"""Observer studies of medical images.

The function behind each command can be had from here. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from reader import _moved

__version__ = "0.1.0"

_moved.install()

_EXPORTS = {
    "analysis.analyze": ("analyze",),
    "analysis.measures.advice": ("advise_by_moran", "advise_by_study"),
    "bundle.make": ("make_bundle",),
    "codecs.compress": ("compress_image",),
    "core.errors": ("ReaderError",),
    "images.read": ("read_image",),
    "images.render": ("render_image",),
    "kiosk.demo": ("run_demo",),
    "kiosk.screens.display_check.check": ("check_display", "update_display"),
    "kiosk.film.meeting": ("run_consensus",),
    "kiosk.run": ("run_room", "run_session"),
    "metrics.files": ("measure_files", "measure_folders"),
    "protocol.load": ("load_protocol",),
    "protocol.templates": ("new_protocol",),
    "simulation.plan": ("plan_study",),
    "simulation.simulate": ("simulate_study",),
    "study.reading.access": ("clear_pin", "set_pin"),
    "study.admin.amend": ("amend_study",),
    "study.build.check": ("check_protocol",),
    "study.export.files": ("export_study",),
    "study.export.tables": ("study_tables",),
    "study.printing.film_pdf": ("write_pages",),
    "study.store.folder": ("Study",),
    "study.admin.key": ("write_key",),
    "study.measures": ("study_measures",),
    "study.admin.merge": ("merge_studies",),
    "study.build.prepare": ("prepare_study",),
    "study.admin.roster": ("add_reader", "withdraw_reader"),
    "study.reading.status": ("study_status",),
    "study.admin.verify": ("verify_study",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from reader.analysis.analyze import analyze as analyze
    from reader.analysis.measures.advice import advise_by_moran as advise_by_moran
    from reader.analysis.measures.advice import advise_by_study as advise_by_study
    from reader.bundle.make import make_bundle as make_bundle
    from reader.codecs.compress import compress_image as compress_image
    from reader.core.errors import ReaderError as ReaderError
    from reader.images.read import read_image as read_image
    from reader.images.render import render_image as render_image
    from reader.kiosk.demo import run_demo as run_demo
    from reader.kiosk.film.meeting import run_consensus as run_consensus
    from reader.kiosk.run import run_room as run_room
    from reader.kiosk.run import run_session as run_session
    from reader.kiosk.screens.display_check.check import check_display as check_display
    from reader.kiosk.screens.display_check.check import update_display as update_display
    from reader.metrics.files import measure_files as measure_files
    from reader.metrics.files import measure_folders as measure_folders
    from reader.protocol.load import load_protocol as load_protocol
    from reader.protocol.templates import new_protocol as new_protocol
    from reader.simulation.plan import plan_study as plan_study
    from reader.simulation.simulate import simulate_study as simulate_study
    from reader.study.admin.amend import amend_study as amend_study
    from reader.study.admin.key import write_key as write_key
    from reader.study.admin.merge import merge_studies as merge_studies
    from reader.study.admin.roster import add_reader as add_reader
    from reader.study.admin.roster import withdraw_reader as withdraw_reader
    from reader.study.admin.verify import verify_study as verify_study
    from reader.study.build.check import check_protocol as check_protocol
    from reader.study.build.prepare import prepare_study as prepare_study
    from reader.study.export.files import export_study as export_study
    from reader.study.export.tables import study_tables as study_tables
    from reader.study.measures import study_measures as study_measures
    from reader.study.printing.film_pdf import write_pages as write_pages
    from reader.study.reading.access import clear_pin as clear_pin
    from reader.study.reading.access import set_pin as set_pin
    from reader.study.reading.status import study_status as study_status
    from reader.study.store.folder import Study as Study
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'reader' has no attribute {name!r}")
        return getattr(import_module(f"reader.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
