"""Under the plan's dispatch rule: when the next lot of each step should start."""

from lotgate.twin.compiling import compiled
from lotgate.twin.tables import PLAN, World


@compiled
def count_ahead(w: World, first: int, last: int, pieces: int) -> None:
    """Counts more `pieces` (or fewer) as past steps `first` to `last`, and moves their targets."""
    if w.clock[0].rule != PLAN:
        return
    for step in range(first, last + 1):
        lane = w.lanes[step]
        lane.ahead += pieces
        while w.times[lane.row + 1] <= lane.ahead:
            lane.row += 2
        while (
            lane.row > w.products[w.steps[step].product].due and w.times[lane.row - 1] > lane.ahead
        ):
            lane.row -= 2
        lane.target = w.times[lane.row] - lane.lead
