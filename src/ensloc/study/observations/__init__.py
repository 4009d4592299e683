"""Studies whose input is a DA system's observation files, with each member's prior H(x).

They are planned, stored and run as any study is. A cycle has the one stage diagnose, which reads
the files and keeps a ``census`` and a bounded ``sample``. The evaluation then runs the analysis
trials on those samples, with withheld observations as the truth.
"""
