"""The whole matrix as a table, with one row per pair of points."""

from pathlib import Path

import pandas as pd

from ensloc.core.statistics.sums import PAIR_DIMS
from ensloc.core.vertical import PRESSURE
from ensloc.export.formats.matrix import WholeMatrix
from ensloc.export.header import ExportHeader, FileContent
from ensloc.runtime.tables import cell


class Csv(WholeMatrix):
    title = "CSV"
    usual_output = "matrix.csv"
    options = ("repair",)

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        variables = [cell(label) for label in self.request.result.variables]
        levels = self.request.levels.values.tolist()
        rows = pd.MultiIndex.from_product([variables, levels, variables, levels], names=PAIR_DIMS)
        table = pd.DataFrame({"localization": self.factor.ravel()}, rows)
        table["study"] = cell(header.identity.study)
        table["method"] = header.method
        table["ensemble_size"] = header.size
        if self.request.levels.coordinate != PRESSURE:
            table["coordinate"] = self.request.levels.coordinate.key
        return {output: table.to_csv(lineterminator="\n")}
