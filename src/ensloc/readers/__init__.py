"""From a model's files to arrays of ``[member, level, column]``.

``patterns`` finds the files, and ``sources`` puts together those that share their members. One of
the ``layouts`` translates them to CF, and ``cf`` says what they hold, as ``Contents``.
``inventory`` checks the sources of a cycle against each other, ``footprint`` chooses the columns,
and ``tiles`` reads their values.
"""
