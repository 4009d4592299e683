import pytest

from ensloc import InputError
from ensloc.methods import registry
from ensloc.methods.method import NeedsColumns
from ensloc.study.settings import load_study


def names(methods):
    return [method.name for method in methods]


def study_with(folder, methods):
    file = folder / "study.yaml"
    file.write_text(f"output: out\ninput: {{path: a.nc}}\nmethods: {methods}\n")
    return load_study(file)


def test_each_spelling_finds_one_method():
    spellings = registry.spellings(registry.METHODS)
    assert len(set(spellings)) == len(spellings)
    for method in registry.METHODS:
        for spelling in method.spellings:
            assert registry.named(spelling.lower()) is method
    assert registry.named("sec + gc").name == "SEC+GC"
    with pytest.raises(InputError, match="Did you mean 'SINGLE'"):
        registry.named("SINGEL")


def test_the_defaults_can_be_run():
    assert set(registry.STUDY_DEFAULTS) <= set(names(registry.fitted_to_sums()))
    assert set(registry.RING_DEFAULTS) <= set(registry.spellings(registry.cyclable_on_ring()))
    assert set(registry.GLOBE_DEFAULTS) <= set(registry.spellings(registry.cyclable_on_globe()))


def test_what_a_method_gives_agrees_with_what_it_has():
    for method in registry.scorable():
        has_function = isinstance(method.needs, NeedsColumns) and method.needs.apply is not None
        assert method.has_apply == has_function, method.name
    assert all(method.cycles_on_globe for method in registry.fitted_to_sums())


def test_the_released_methods_that_need_a_reference_run_still_do():
    released = [*registry.RING_DEFAULTS, "ELF-REGION", "ELF-ITERATED", "ELF-INFLATING"]
    needing = [name for name in released if registry.named(name).needs_reference_run]
    assert needing == ["GGF", "MAP", "MAP-VECTOR", "EOL", "LEARNED"]


def test_a_study_takes_aliases_and_refuses_what_only_a_filter_can_do(tmp_path):
    assert study_with(tmp_path, "[none, EOL, single, GC]").methods == ("RAW", "SINGLE", "GC")
    with pytest.raises(InputError, match="FREE"):
        study_with(tmp_path, "[FREE]")


def test_only_a_method_that_compares_subsamples_needs_two():
    registry.named("GGF").check_members(20, 10)
    registry.named("CER").check_members(19, 10)
    with pytest.raises(InputError, match=r"Set sampling\.size to 9 or less, or leave GGF out"):
        registry.named("GGF").check_members(19, 10)
