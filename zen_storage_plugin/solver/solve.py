import os, pickle
from .highs import solve_with_highs
def solve(program, options):
    if os.environ.get("DUMP"):
        pickle.dump(program, open(os.environ["DUMP"], "wb")); os._exit(0)
    return solve_with_highs(program, options.highs)
