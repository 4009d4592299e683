"""The DA systems that a setting can be tuned for, one module each."""

from ensloc.export.systems.any_system import AnySystem
from ensloc.export.systems.dart import DartSystem
from ensloc.export.systems.gsi import GsiEnvar
from ensloc.export.systems.gsi_enkf import GsiEnkf
from ensloc.export.systems.jedi_getkf import JediGetkf
from ensloc.export.systems.jedi_letkf import JediLetkf
from ensloc.export.systems.jedi_var import JediVar
from ensloc.export.systems.pdaf import Pdaf
from ensloc.export.systems.saber_diffusion import SaberDiffusion
from ensloc.export.systems.scale_letkf import ScaleLetkfSystem
from ensloc.export.systems.system import NamedSystem, System

__all__ = ["ANY_SYSTEM", "SYSTEMS", "NamedSystem", "System"]

ANY_SYSTEM: System = AnySystem()
SYSTEMS: dict[str, NamedSystem] = {
    system.name: system
    for system in (
        DartSystem(),
        GsiEnvar(),
        GsiEnkf(),
        JediVar(),
        SaberDiffusion(),
        JediLetkf(),
        JediGetkf(),
        ScaleLetkfSystem(),
        Pdaf(),
    )
}
