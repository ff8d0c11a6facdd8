"""A factorisation for programs that repeat every hour.

Hours depend on each other in two ways: storage links each to the next, and capacities
and annual limits touch them all. The latter form the *border*. Without the border, the
matrix `M` is a chain of hours, which is cheap to factorise. With `B` for the hours'
entries in the border, and `D` for the border's own, what is left to solve is the small
dense Schur complement `D - B' inv(M) B`. The large `inv(M) B` is never stored.

The idea is that of PIPS-IPM++ (Rehfeldt et al., ZIB Report 19-41).

| Module | Step |
|---|---|
| `cutting` | Cut the year into chains that meet only in the border |
| `pattern` | Find one order of elimination for all hours of a chain |
| `hours` | Eliminate most nodes within their hour, eight hours at once |
| `cores` | Factorise what is left of each hour, its core, one hour after another |
| `border` | Sum a chain's part of the Schur complement |
| `remote` | Eliminate what touches no hour, if that is much |
| `chain`, `factor` | Hold the numbers, and run those steps |
"""
