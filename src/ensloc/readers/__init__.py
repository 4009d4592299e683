"""From a model's files to arrays of ``[member, level, column]``, in these steps.

1. ``patterns`` finds the files, and ``discovery`` sorts them into cycles.
2. ``files`` opens one, one of the ``layouts`` translates it to CF, and ``cf`` says what it holds,
   as ``contents``. ``header`` keeps that without the open file.
3. ``member_files`` groups the files that hold the same members, ``joining`` puts each group
   together, and ``inventory`` checks that the groups of a cycle make one ensemble.
4. ``footprint`` chooses the columns, and ``levels`` the levels.
5. ``plausibility`` checks a few ``profiles``, and ``tiles`` reads the values. Before this step, no
   variable of the ensemble is read.
"""
