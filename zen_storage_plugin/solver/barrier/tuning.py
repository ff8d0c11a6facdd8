"""All of the barrier's tuning: its constants, and what differs by the kind of program.

The constants change how fast the method converges. None changes which answers the check
accepts. `benchmarks/solver_grid.py` shows what a change does.
"""

from dataclasses import dataclass, replace

from ..check import TOLERANCE
from ..hours import Hours

# The start. All sizes are in the program's scaled units.
START_SHARE_OF_NEED = 0.7
"""The margin to every bound, as a share of the largest demand."""
START_SHARE_OF_COST = 0.15
"""The first prices, as a share of a high cost."""
START_COST_QUANTILE = 0.99
"""The quantile of the costs that counts as high."""
PENALTY = 1e3
"""A cost above this says nothing about the prices at the optimum."""
START_LEAST_PRICE = 0.02
"""Times the margin. Multipliers that start far below the optimal ones jam the steps."""
START_HOURLY_MARGIN = 30
"""Below about 10, the few hours that set a year's capacities block the steps."""

# One iteration.
MAX_CENTRING = 0.25
"""The largest share of the mean complementarity that a step aims at."""
CENTRING_PER_OBJECTIVE_ERROR = 0.01
"""A gap far below the residuals' error in the objective would jam the method."""
MIN_CORRECTORS, MAX_CORRECTORS = 2, 6
"""Gondzio's correctors. A dearer factorisation gets more."""
CORRECTOR_STRETCH, CORRECTOR_REACH = 1.5, 0.3
"""A corrector aims at this multiple of the step length, plus this much."""
CORRECTOR_SHARES, CORRECTOR_GAIN = 5, 1.01
"""So many shares of a corrector are tried, and one must lengthen the step so much."""
CENTRAL_RANGE = 10
"""Correctors move each product to within this factor of its target."""
MIN_STEP_SHARE, MAX_STEP_SHARE = 0.9, 0.9999
"""The share of the way to the boundary that a step goes."""
BLOCKING_PRODUCT = 0.1
"""The share of the mean product that the blocking pair keeps (Mehrotra)."""
MAX_GROWTH = 10
"""Of the mean complementarity in one step, beside penalties or huge bounds."""
PULL_TO_ORIGIN = 3e-6
"""A column that costs nothing settles at the inverse of this."""

# The weights of hard bounds and hours.
DOUBLING_SHORTFALL = 3
"""Times the mean shortfall. With less, the weights of single bounds swing."""
HARDNESS_POWER = 0.8
"""Above 1, a heavy hour changes more for its weight alone, and runs away."""
MIN_HOUR_WEIGHT = 1e-3
"""Of a usual hour's, for an hour that is settled."""
WEIGHT_INERTIA = 0.3
"""Long steps reach their targets, so without this the weights would swing."""

# Long steps.
MIN_SIZE_FOR_LONG_STEPS = 50_000
"""With fewer rows and columns, plain steps are long enough, and more accurate."""
SHORT_STEP = 0.75
"""A step below this length is lengthened."""
NEW_ERROR_PER_GAP = 2e-3
"""The share of the gap that the new residuals may add to the objective's error."""
MAX_RESIDUAL_PER_GAP = 1e3, 1e4
"""For a slack and for a multiplier. Larger ones outlast the gap by many iterations."""
KEPT_SHARE = 0.1
"""Of a value that would pass its bound. With less, it blocks again at once."""
CENTRED_PRODUCT = 0.5
"""The share of the mean product to which such a pair is raised."""
TRIED_LENGTHS = 50
"""So many step lengths are tried, evenly spaced."""
HELD_GAP = 0.8
"""Times the aim. The gap waits here until the residuals have gone."""

# The Newton system.
SHORT_COLUMN = 9
"""Bounded columns with at most so many entries are eliminated first."""
MAX_REFINEMENTS = 4
"""Of one solve."""
KEPT_REFINEMENTS = 1
"""So many earlier ones are not undone by the next. Each takes two vectors."""
SOLVE_ACCURACY = 0.01
"""What a solve may leave over, as a share of the iterate's error, up to this error."""
NEAR_ZERO = 1e-4
"""The least amount or cost that a proximal term is relative to."""
NEAR_OPTIMUM = 1e-3
"""Below this gap, the residuals' error in the objective is normally the smaller."""
HELD_BACK = 30
"""Columns are held back if their residuals make this many times the other error."""
MAX_DAMPING_SHIFT = 1e3
"""The largest factor by which damping then moves from the columns to the rows."""
DAMPING_BESIDE_OUTLIERS = 1e-9, 5e-10
"""Beside a penalty or a huge limit, the usual damping holds other values back."""

# The end.
NEAR_ENOUGH = TOLERANCE / 10
"""From this gap on, only iterations that halve it are worth their time."""
WRONG_SIGN_MARGIN = 3
"""Undoing presolve may raise the relative error of a reduced cost by this factor."""
PROJECTION_GAP = TOLERANCE / 100
"""From this gap on, an iterate shows which bounds hold at the optimum."""
PROJECTION_WEIGHT = 1e3
"""Of a bound that is to hold. With more, one wrong guess breaks other bounds."""
PROJECTION_ROUNDS, PROJECTION_SOLVES = 6, 4
"""The most guesses at which bounds hold, and the solves for each guess."""
BROKEN_SLACK, BEARABLE_MISS = TOLERANCE / 100, TOLERANCE / 20
"""A bound that is passed by the first is held more firmly, and the second will do."""
OPEN_SHARE = 0.3
"""A bound that keeps so much of its slack in a projection does not hold."""
MENDING_SOLVES, MENDED_ERROR = 9, TOLERANCE / 3
"""The most solves that bring a projection's rows back, and the error that will do."""
TREND_RATIO = 1e3
"""To see what tends to 0, an answer is compared with one of this times its gap."""
SHRINKING = 0.2
"""A value tends to 0 if less than this share of it is left since then."""
VANISHING_WEIGHT = 0.01
"""Of the bounds of a storage that tends to 0. For plants too, it blocks the steps."""
FINEST_GAP = 1e-13
"""Below this gap, only rounding is left."""
STALL_ITERATIONS = 4
"""So many iterations that do not halve a gap which is near enough are a stall."""
PATIENCE = 40
"""The method gives up after so many iterations in which no error halves."""
RUNNING_OFF = 10
"""Times the objective. A dual objective so far above it suggests infeasibility."""
NEARLY_FEASIBLE = 1e-3
"""That holds only while the dual infeasibility is below this."""

# The factorisations. Costs are in multiplications of a large matrix product.
FEW_NEIGHBOURS = 16
"""Nodes with at most so many are eliminated before nested dissection, as leaves."""
MIN_SHARE_PER_ROUND = 1 / 20
"""Of the nodes left, that a round of those eliminations must remove."""
HUB_DEGREE = 2
"""Times the mean number of neighbours, above which a node is a hub."""
LARGE_PART = 1 / 10
"""Of the largest part that the hubs join. Smaller ones are ordered with the hubs."""
MOVED_ENTRY_COST, FRONT_COST = 50, 6000
"""Moving an entry of a front, and visiting a front."""
MIN_TASK_COST = 2e7
"""A subtree that costs less gets no thread of its own."""
MOST_TASKS = 8
"""That the subtrees are shared among. Each needs a copy of the vector above it."""
SHARED_FRONT_COST = 3e7
"""A front that costs more is shared among the threads."""
SPARSE_UPDATE_COST, SMALL_PRODUCT_COST, MOVED_NUMBER_COST = 6, 3, 10
"""Of one multiplication or number in a chain of hours."""
STORED_ENTRY_COST = 250
"""For two passes through memory in each of about six solves."""

# The blocks of hours.
FEWEST_FAMILIES = 32
"""Smaller groups of columns and rows share their blocks."""
FEWEST_NODES_OF_STRETCH = 1 << 18
"""With fewer, calling the compiled loops takes a noticeable share of their time."""
FEWEST_HOURS_OF_STRETCH = 64
"""A cut takes about as long to eliminate as a dozen hours."""
MOST_STRETCHES = 64
"""Of one year."""


@dataclass(frozen=True)
class Tuning:
    """Holds all that the barrier does differently for different programs."""

    weighs_bounds: bool
    """Whether limits that nearly repeat each other count less in the barrier."""
    starts_centred: bool
    """Whether to start with equal products, or else with equal margins."""
    operations_per_corrector: int
    """The factorisation's operations, per entry, that justify one more corrector."""
    settles_zeros: bool
    """Whether to go on until all that is unused is 0, with the help of projections.

    Otherwise only the capacities must settle.
    """
    ending_gap: float = 3
    """Times the aim. Below this gap, hard bounds count no more than others."""
    iterations_per_refinement: int = 1
    """While long steps keep the residuals large, solves are checked only so often."""
    least_solve_error: float = 0.0
    """The root mean square of the nodes' errors, below which no solve is refined."""
    favours_hard_bounds: bool = True
    """Whether the bounds that block the steps count more in the barrier."""
    takes_long_steps: bool = True
    """Whether a step may pass the few bounds that block it."""
    limits_growth: bool = False
    """Whether to shorten a step that would raise the barrier manyfold."""
    damping: tuple[float, float] = 3e-9, 3e-8
    """The proximal terms of columns and of rows, relative to each one's own terms.

    The factorisations pivot in a fixed order, which is stable if the product of the
    two is the precision of a float. With less, a long pathway breaks down near its end.
    A larger term for columns holds back a cheap storage of dear energy.
    """


_AGGREGATED = Tuning(
    weighs_bounds=True,
    starts_centred=True,
    operations_per_corrector=150,
    settles_zeros=True,
)
_HOURLY = Tuning(
    weighs_bounds=False,
    starts_centred=False,
    # Long vectors make a corrector cost far more than its solve.
    operations_per_corrector=1200,
    # The last traces in single hours would take a fifth more iterations to go.
    settles_zeros=False,
    ending_gap=6,
    iterations_per_refinement=4,
    # With less, the iterations that settle the capacities take twice as long.
    least_solve_error=4e-12,
)


def tuning_for(size: int, hours: Hours | None, has_outliers: bool) -> Tuning:
    """Return the tuning for a program of so many rows and columns.

    An outlier is a penalty, or a limit that stands for infinity.
    """
    tuning = _AGGREGATED if hours is None else _HOURLY
    if hours and hours.beside_steps:
        tuning = replace(tuning, weighs_bounds=True)
    if has_outliers:
        tuning = replace(
            tuning,
            damping=DAMPING_BESIDE_OUTLIERS,
            limits_growth=True,
            takes_long_steps=False,
        )
    if size < MIN_SIZE_FOR_LONG_STEPS:
        tuning = replace(tuning, favours_hard_bounds=False, takes_long_steps=False)
    return tuning
