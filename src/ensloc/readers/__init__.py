"""From a model's files to arrays of ``[member, level, column]``.

``patterns`` finds the files. A layout, such as ``cf``, says what one of them holds, as
``Contents``. ``inventory`` checks the files of a cycle against each other, and ``tiles`` reads
their values.
"""
