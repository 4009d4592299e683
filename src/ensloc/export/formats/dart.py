"""DART's namelist lines, its obs impact table, and its table of sampling error corrections."""

from pathlib import Path

from ensloc.export.formats.base import Format
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.request import ExportRequest
from ensloc.export.systems.dart.impacts import IMPACT_TABLE, ImpactTable, table_text
from ensloc.export.systems.dart.keys import lines_of
from ensloc.export.systems.dart.models import model_of
from ensloc.export.systems.dart.names import names_by_label
from ensloc.export.systems.dart.sec_file import SEC_TABLE, sec_file
from ensloc.export.target import TargetLocalization
from ensloc.export.text import number
from ensloc.methods.taper_shapes import GASPARI_COHN, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import uniform_taper
from ensloc.verification.folds import AppliedFactor
from ensloc.verification.trials.localization import Setting


class Dart(Format):
    title = "DART"
    convention = (
        "Gaspari-Cohn half-widths (1.826 Daley lengths): cutoff horizontally, and cutoff times "
        "vert_normalization vertically. One impact factor per pair of variables."
    )
    usual_output = "dart"
    options = ("horizontal_length", "sec_size", "name")
    horizontal = "one"
    has_sec = True

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        facts = request.result.model_facts(request.options.merge)
        self._model = model_of(facts)
        names = names_by_label(facts.variables, facts, self._model, request.options.name)
        table = ImpactTable(names, self._model)
        self._taper = uniform_taper(
            GASPARI_COHN, target.levels, target.squares, target.products, ~table.is_applied
        )
        self._impacts = table.impacts(self._taper.amplitude[:, 0])
        factor = self._taper.factor(target.levels)
        applied = AppliedFactor(factor, target.levels, target.method.after_sec, request.levels)
        self.applied = {"as exported": applied}
        self.notes = table.notes(self._impacts)

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        further_sizes = self.request.options.sec_size or ()
        return {
            output / "localization.nml": header.comment("!") + self._namelist(),
            output / IMPACT_TABLE: table_text(self._impacts),
            output / SEC_TABLE: sec_file([header.size, *further_sizes], header),
        }

    def _namelist(self) -> str:
        coordinate = self.target.levels.coordinate
        setting = Setting(
            HALF_WIDTH_PER_DALEY_LENGTH * self.request.horizontal_km[0],
            self._taper.length.item(),
            with_sec=self.target.method.after_sec,
        )
        lines = lines_of(setting, coordinate, self._model, has_impacts=bool(self._impacts))
        half_width = coordinate.distance_in_words(number(setting.vertical_half_width))
        return f"! The vertical half-width is {half_width}.\n{lines}\n"
