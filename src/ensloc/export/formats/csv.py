"""The whole matrix as a table, with one row per pair of points."""

from pathlib import Path

import pandas as pd

from ensloc.core.statistics.sums import PAIR_DIMS
from ensloc.export.formats.matrix import WholeMatrix
from ensloc.export.stamp import Content, Stamp
from ensloc.runtime.tables import cell


class Csv(WholeMatrix):
    title = "CSV"
    usual_output = "matrix.csv"
    options = ("repair",)

    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]:
        source = self.job.source
        point = [list(map(cell, source.variables)), self.job.levels.values.tolist()]
        pairs = pd.MultiIndex.from_product(point * 2, names=PAIR_DIMS)
        table = pd.DataFrame({"localization": self.factor.ravel()}, pairs).assign(
            study=cell(source.request.name), method=stamp.method, ensemble_size=source.size
        )
        return {output: table.to_csv(lineterminator="\n")}
