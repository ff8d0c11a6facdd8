"""The factorisation of a year's hours, which leaves only its border.

Hours depend on each other in two ways: storage links each to the next, and capacities
and annual limits touch them all. The latter form the *border*. Without the border, the
matrix `M` is a chain of hours, which is cheap to factorise. With `B` for the hours'
entries in the border, the chain adds the small dense matrix `-B' inv(M) B` to the
border's own. The large `inv(M) B` is never stored.

Each stretch of the year is a chain of its own. The storage balances of its first hour
are a *cut*, which joins the border of the chains on both sides.

The idea is that of PIPS-IPM++ (Rehfeldt et al., ZIB Report 19-41).

| Module | Step |
|---|---|
| `graph` | Find one order of elimination for all hours of a year |
| `pattern` | Give each entry of an hour's factor its place |
| `hours` | Eliminate most nodes within their hour, eight hours at once |
| `cores` | Factorise what is left of each hour, its core, one hour after another |
| `border` | Sum what a chain adds to its border |
| `chain` | Hold a stretch's numbers, and run those steps |
| `cuts` | Join neighbouring chains in pairs, and eliminate the cut between them |
"""
