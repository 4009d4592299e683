"""DART, as of its version 11.21.1. The export of a fitted method and the merge use this too."""

from ensloc.export.systems.dart.system import DartSystem, for_model

__all__ = ["DartSystem", "for_model"]
