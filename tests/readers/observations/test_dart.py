import re
from functools import partial

import numpy as np
import pytest

from ensloc.core.errors import InputError
from ensloc.readers.observations import (
    Verdict,
    VerticalKind,
    is_observation_file,
    read_heading,
    read_observations,
)
from ensloc.readers.observations.dart import text
from support.dart_sequences import as_binary, as_text, dart_table
from support.needs import real_file
from support.observation_files import assert_same_observations

FORMS = {
    "text": as_text,
    "little-endian": as_binary,
    "big-endian": partial(as_binary, order=">"),
    "single precision": partial(as_binary, real="f"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "obs_seq.final").write_bytes(content)
        return read_observations([tmp_path / "obs_seq.final"], **options)

    return read


@pytest.mark.parametrize("on_a_ring", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_all_types_flags_and_coordinates_come_back_in_the_lists_order(read, form, on_a_ring):
    table = dart_table(on_a_ring=on_a_ring)
    stored_order = np.random.default_rng(0).permutation(len(table)).tolist()
    content = FORMS[form](table, stored_order)
    assert_same_observations(read(content), table, 1e-6 if "single" in form else 1e-12)


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content.replace(b"\n", b"\r\n"),
        lambda content: content.replace(b"obs_type_def", b"obs_kind_def"),
        lambda content: re.sub(rb"(\d)E([+-])", rb"\1D\2", content),
        lambda content: re.sub(rb"(\d)E([+-])", rb"\1\g<2>0", content),
        lambda content: re.sub(rb"-1 +-1\n", b"2*-1\n", re.sub(rb"(E...) ", rb"\1, ", content)),
        lambda content: re.sub(rb"(loc3d\n\S+ \S+ \S+) ", rb"\1\n", content),
    ],
)
def test_each_compilers_text(read, change):
    table = dart_table()
    content = as_text(table, real="{:.16E}")
    assert change(content) != content
    assert_same_observations(read(change(content)), table)


def test_the_size_of_a_block_does_not_matter(read, monkeypatch):
    table = dart_table()
    for size in range(900, 920):
        monkeypatch.setattr(text, "_BLOCK_BYTES", size)
        np.testing.assert_array_equal(read(as_text(table)).value, table.value)


def test_a_cutoff_on_the_ring_is_in_darts_units(read):
    quarter_of_the_equator = 10007.5  # km
    table = read(as_text(dart_table(on_a_ring=True)))
    assert quarter_of_the_equator / table.km_per_unit == pytest.approx(0.25, rel=1e-5)


def test_what_is_missing_rejects_an_observation(read):
    table = dart_table(3)
    table.verdict[:] = Verdict.ACCEPTED
    table.prior[0, 2] = np.nan
    table.value[1] = -888888
    verdicts = [Verdict.OPERATOR_FAILED, Verdict.INCOMPLETE, Verdict.ACCEPTED]
    assert read(as_binary(table)).verdict.tolist() == verdicts
    assert read(as_text(table)[:-3]).verdict[2] == Verdict.INCOMPLETE


def test_observations_outside_the_list_are_deleted_ones(read):
    table = dart_table(4)
    content = as_text(table).replace(b"first: 1", b"first: 3")
    assert read(content).value.tolist() == table.value[2:].tolist()


def test_a_file_for_filter_gives_its_network(read):
    content = (
        b"obs_sequence\nobs_type_definitions\n1\n5 RADIOSONDE_TEMPERATURE\n"
        b"num_copies: 0 num_qc: 1\nnum_obs: 2 max_num_obs: 2\nNCEP QC index\nfirst: 1 last: 2\n"
        b"OBS 1\n2.0\n-1 2 -1\nobdef\nloc3d\n3.0 1.5707964 50000.0 2\nkind\n5\n0 150000\n4.0\n"
        b"OBS 2\n15.0\n1 -1 -1\nobdef\nloc3d\n3.0 0.5 50000.0 2\nkind\n5\n0 150000\n4.0\n"
    )
    table = read(content, members=False)
    assert table.verdict.tolist() == [Verdict.ACCEPTED, Verdict.FLAGGED_BEFORE]
    assert (table.latitude[0], table.vertical[0], table.error[0]) == (90, 500, 2)
    with pytest.raises(InputError, match="since filter did not write it"):
        read(content)


@pytest.mark.parametrize("form", FORMS)
def test_a_cycle_without_observations(read, form):
    assert read(FORMS[form](dart_table(0))).prior.shape == (0, 5)


@pytest.mark.parametrize("form", ["text", "big-endian"])
def test_a_truncated_file_says_so_and_may_be_tried_again(read, form):
    content = FORMS[form](dart_table(6, members=2))
    for length in range(20, len(content) - 25, 7):
        with pytest.raises(InputError, match=r"obs_seq\.final: it is truncated") as error:
            read(content[:length])
        assert error.value.is_worth_retrying


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"loc3d", b"loc3Dxyz", "its locations are 'loc3Dxyz'"),
        (b"kind\n    10", b"kind\n    99", "no name for the observation type 99"),
        (b"     2      4     -1", b"     2      1     -1", "broken at number 1"),
        (b"num_obs: 4", b"num_obs: 4000000000", "it has 4 observations, and its header says 4,0"),
        (b"num_obs: 4", b"num_obs: 3", "damaged: it has 4 observations"),
        (b"1.5\n", b"", "observation 1 of 4 is not as DART writes it"),
        (b"BUFR observation", b"BUFR", "none of its copies is the observation"),
    ],
)
def test_damage_is_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(as_text(dart_table(4)).replace(old, new))


def test_the_real_text_file():
    path = real_file("observations/obs_seq.final")
    assert is_observation_file(path)
    assert read_heading(path) == ("dart", 80)
    table = read_observations([path])
    assert table.prior.shape == (1000, 80)
    assert table.rejected == {Verdict.FLAGGED_BEFORE: 245, Verdict.OUTLIER: 26}
    assert table.type_names[table.type[0]] == "ACARS_TEMPERATURE"
    assert (table.vertical[0], table.vertical_kind[0]) == (239.5, VerticalKind.PRESSURE)
    assert table.time[0] == np.datetime64("2019-12-01T21:00:03")

    # DART's own mean and spread are the second and the fourth copy.
    copies = np.array([text.split()[1:5] for text in path.read_text().split("OBS ")[1:]], float)
    prior = table.prior[table.accepted].astype(float)
    np.testing.assert_array_equal(table.value, copies[:, 0])
    np.testing.assert_allclose(prior.mean(axis=1), copies[table.accepted, 1], atol=1e-5)
    np.testing.assert_allclose(prior.std(axis=1, ddof=1), copies[table.accepted, 3], rtol=1e-4)


def test_the_real_binary_file_has_the_first_nine_of_those():
    binary, as_text = (real_file(f"observations/obs_seq.{name}") for name in ("binary", "final"))
    assert read_heading(binary) == ("dart", 80)
    table, whole = read_observations([binary]), read_observations([as_text])
    for column in ("value", "error", "latitude", "longitude", "vertical", "verdict"):
        np.testing.assert_allclose(getattr(table, column)[:9], getattr(whole, column)[:9])
    assert table.prior.shape == (10, 80)


def test_the_real_file_without_members_names_the_key():
    path = real_file("observations/obs_seq.no_members")
    for read in (read_heading, lambda path: read_observations([path])):
        with pytest.raises(InputError, match=r"mean and spread.*num_output_obs_members in &filter"):
            read(path)
    assert len(read_observations([path], members=False)) == 1001
