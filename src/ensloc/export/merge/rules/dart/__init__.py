"""Merge into DART's ``input.nml``. Follows DART 11.21.1."""

from ensloc.export.merge.rules.dart.rules import DartRules

__all__ = ["DartRules"]
