"""DART's ``input.nml``. Follows ``find_namelist_in_file`` in utilities_mod.f90."""

from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.namelist_layout import Group
from ensloc.export.merge.source import end_of_line, start_of_line

FILTER = "filter_nml"
ASSIM_TOOLS = "assim_tools_nml"
COV_CUTOFF = "cov_cutoff_nml"
LOCATION = "location_nml"
MODEL = "model_nml"


class DartInput(NamelistFile):
    """DART reads the first group whose name has nothing but blanks beside it on its line."""

    def is_found_by_dart(self, group: Group) -> bool:
        line_start = start_of_line(self.text, group.start)
        line = self.text[line_start : end_of_line(self.text, group.start)]
        return line.strip(" ").lower() == f"&{group.name}"

    def make_findable(self, name: str) -> bool:
        """Give the group's name a line of its own. Says whether it had none."""
        group = self.group(name)
        if self.is_found_by_dart(group):
            return False
        line_end = end_of_line(self.text, group.start)
        rest = self.text[group.after_name : line_end].strip()
        header = f"&{self.text[group.after_name - len(name) : group.after_name]}"
        if group.start > start_of_line(self.text, group.start):  # another group ends there
            header = f"\n{header}"
        self.replace(group.start, line_end, f"{header}\n   {rest}" if rest else header)
        return True

    def _find_groups(self) -> list[Group]:
        return sorted(super()._find_groups(), key=lambda group: not self.is_found_by_dart(group))
