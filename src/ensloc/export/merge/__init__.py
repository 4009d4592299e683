"""Merge an export into the user's own configuration, and change nothing else in it.

``namelist`` and ``yaml_file`` edit a file's text, and know no DA system. A class in ``rules`` knows
one: where our keys go, and which of the user's would undo them. ``merging`` joins the two.
"""
