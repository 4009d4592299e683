"""Take a result into a data-assimilation system, and score what arrives there.

An export is handed an ``ExportableResult``. ``choices`` settles an ``ExportRequest`` for it, a
class in ``formats`` comes as near to the method's ``TargetLocalization`` as its system allows,
``exports`` scores that, and ``writing`` puts the files in place.

A setting of the analysis trials needs no fit: a class in ``systems`` puts it into its system's
keys, and ``setting_files`` makes the files.
"""
