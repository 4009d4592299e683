"""A source is the files that together hold some members of a cycle. Mostly it is one file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError, listed
from ensloc.readers import cf, layouts
from ensloc.readers.contents import Contents, TimeStep
from ensloc.readers.files import opened, retry_passing_errors
from ensloc.readers.header import ContentsSummary, Header, read_header
from ensloc.readers.joining import merge_variables
from ensloc.readers.leads import at_lead
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile, member_label

MemberLabel = int | str

FILES_THAT_MUST_AGREE = (
    50  # files that must agree, so that one odd member cannot set the rule for all cycles
)


class FileAtTime(BaseModel):
    path: Path
    name: str  # as input.path spells it
    selection: dict[str, int]  # of the cycle's time


class MemberFiles(BaseModel):
    model_config = ConfigDict(populate_by_name=True)

    files: Annotated[list[FileAtTime], Field(alias="parts")]
    members: list[MemberLabel] = []  # in the files' order
    reversed: list[str] = []  # horizontal dimensions that run against those of the first source

    @property
    def path(self) -> Path:
        return self.files[0].path


@dataclass(frozen=True)
class DescribedFiles:
    """A source whose members are yet to be labelled."""

    source: MemberFiles
    header: Header  # of its first file
    step: TimeStep
    summary: ContentsSummary


@contextmanager
def open_member_files(source: MemberFiles, options: ReadOptions) -> Iterator[Contents]:
    """The source at the cycle's time."""
    with opened(*(part.path for part in source.files)) as datasets:
        for index, part in enumerate(source.files):
            sizes = datasets[index].sizes
            if cut := {d: slice(i, i + 1) for d, i in part.selection.items() if sizes[d] > 1}:
                datasets[index] = datasets[index].isel(cut)
        dataset = layouts.translate(merge_variables(layouts.join_tiles(datasets), options))
        if source.reversed:
            dataset = dataset.isel(dict.fromkeys(source.reversed, slice(None, None, -1)))
        yield cf.describe(dataset, options)


def split_between_members(matches: Sequence[MatchedFile], files: int) -> list[list[MatchedFile]]:
    """Batches of about so many files, which keep together those that may share a member."""
    by_member: dict[MemberLabel | None, list[MatchedFile]] = defaultdict(list)
    for match in matches:
        by_member[match.member and member_label(match.member)].append(match)
    batches: list[list[MatchedFile]] = [[]]
    for own in by_member.values():
        if len(batches[-1]) >= files:
            batches.append([])
        batches[-1] += own
    return batches


def describe_member_files(
    matches: Sequence[MatchedFile], cycle: str, options: ReadOptions
) -> list[DescribedFiles]:
    headers = [read_header(match, options) for match in matches]
    return [describe_group(group, cycle, options) for group in sharing_members(headers)]


def sharing_members(headers: Sequence[Header]) -> list[list[Header]]:
    """Group by member labels. Files without labels go together only if they complete each other."""
    groups: dict[frozenset[MemberLabel], list[Header]] = defaultdict(list)
    # A GRIB file of surface fields holds nothing that is read.
    for header in [header for header in headers if header.holds] or headers:
        labels = [member_label(header.match.member)] if header.match.member else header.members
        groups[frozenset(labels or ())].append(header)
    unlabelled = groups.pop(frozenset(), [])
    apart = len(unlabelled) < 2 or _copies_among(unlabelled)
    return [*groups.values(), *([[header] for header in unlabelled] if apart else [unlabelled])]


def _copies_among(headers: Sequence[Header]) -> list[Header]:
    """Two files of which one holds nothing that the other lacks, if there are such."""
    for index, this in enumerate(headers):
        for that in headers[:index]:
            if this.holds <= that.holds or that.holds <= this.holds:
                return [that, this]
    return []


@retry_passing_errors
def describe_group(headers: Sequence[Header], cycle: str, options: ReadOptions) -> DescribedFiles:
    chosen = at_lead(headers, cycle, options.lead)
    first, step = chosen[0]
    if copies := _copies_among([header for header, _ in chosen]):
        label = first.match.member or (first.members or [""])[0]
        raise twice(member_label(label), cycle, [header.match.path for header in copies])
    parts = [
        FileAtTime(path=h.match.path, name=h.match.name, selection=s.selection) for h, s in chosen
    ]
    source = MemberFiles(files=parts)
    if len(parts) > 1 or first.is_tile:
        with open_member_files(source, options) as contents:
            return DescribedFiles(source, first, step, ContentsSummary.of(contents))
    if isinstance(first.summary, str):
        raise InputError(first.summary)
    return DescribedFiles(source, first, step, first.summary)


def twice(member: MemberLabel, cycle: str, paths: Sequence[Path]) -> InputError:
    where = listed(dict.fromkeys(paths))
    return InputError(
        f"Member {member} of cycle {readable(cycle)} comes twice, in {where}. "
        "Remove one, or put {member} or {cycle} in input.path to tell them apart. "
        "If they hold different levels, join them first."
    )
