import pytest

import ensloc
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.settings.user_components import UserComponents
from support.twins import ExperimentFolder, ToyAtmosphere


def design_of(folder, keys, **user_components):
    file = ExperimentFolder(folder, members=10, **keys).file
    return Design(load_experiment(file), UserComponents(**user_components))


def boxcar(pairs):
    return 1.0 * (pairs.distance < 4)


def test_the_default_methods_follow_the_baseline_in_a_fixed_order(tmp_path):
    on_a_ring = "GC FREE NONE OPTIMIZED GGF CER ELF MAP MAP-VECTOR EOL SEC M15 LEARNED"
    assert design_of(tmp_path, {}).request["methods"] == on_a_ring.split(" ")
    radiosondes = {"observations": {"kind": "radiosondes", "errors": {"T": 1}}}
    on_a_globe = design_of(tmp_path, radiosondes, model=ToyAtmosphere())
    assert on_a_globe.request["methods"] == ["GC", "FREE", "CER", "ELF"]


def test_a_method_keeps_the_name_that_the_file_used(tmp_path):
    design = design_of(tmp_path, {"methods": ["eol", "RAW"]})
    assert design.method_names == ["GC", "EOL", "RAW"]
    assert design.registry_methods["EOL"].name == "SINGLE"


@pytest.mark.parametrize("name", ["SINGLE", "RAW", "FREE", "CER"])
def test_a_further_localization_may_have_the_name_of_a_method_that_is_not_run(tmp_path, name):
    design = design_of(tmp_path, {"methods": ["EOL", "NONE"]}, localizations={name: boxcar})
    assert design.assimilating_methods == ["GC", "EOL", "NONE", name]
    assert design.describe(name) == "your own"


@pytest.mark.parametrize("name", ["GC", "eol", 7])
def test_a_further_localization_cannot_have_the_name_of_another_row(tmp_path, name):
    with pytest.raises(ensloc.InputError, match="Choose another name"):
        design_of(tmp_path, {"methods": ["EOL"]}, localizations={name: boxcar})
