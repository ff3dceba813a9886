"""Which formulation a factory gets, and why."""

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, LimitError
from lotgate.planning.formulations.aggregated import aggregated_layout
from lotgate.planning.formulations.lags import lags_layout
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.formulations.pstpt import broken_assumptions, pstpt_layout

AUTO_STARTS = 10_000
"""Above this many start variables, a model by steps no longer re-solves in milliseconds."""
MAX_STARTS = 500_000


def choose(factory: Factory) -> tuple[Layout, str]:
    """The factory's layout and the reason for it. Allocates nothing that grows with the horizon."""
    layout, reason = _preferred(factory)
    layout = layout or aggregated_layout(factory)
    if (starts := _starts(layout)) > MAX_STARTS:
        cause = f"the model would have {starts:,} start variables; the limit is {MAX_STARTS:,}"
        raise LimitError.at("planning", f"{cause}. Shorten the horizon or lengthen the period")
    return layout, reason


def _preferred(factory: Factory) -> tuple[Layout | None, str]:
    """The step-by-step layout that suits, or None for the aggregated one, and the reason."""
    wanted = factory.planning.formulation
    if wanted == "aggregated":
        return None, "asked for by planning.formulation"
    if factory.planning.policy == "lags":
        steps = (step for product in factory.products for step in product.route)
        if factory.counts_pieces or any(step.alternatives for step in steps):
            return None, "the lags model holds neither pieces nor alternatives"
        layout, reason = lags_layout(factory), "it is the model of policy 'lags'"
    elif broken := next(broken_assumptions(factory), None):
        if wanted == "exact":
            raise InputError.at("planning.formulation", f"'exact' cannot hold this: {broken}")
        return None, f"exact PSTPT cannot hold this factory: {broken}"
    else:
        layout, reason = pstpt_layout(factory), "the factory meets PSTPT's assumptions"
    if wanted == "auto" and (starts := _starts(layout)) > AUTO_STARTS:
        return None, f"the {layout.formulation.name} model would have {starts:,} start variables"
    return layout, reason


def _starts(layout: Layout) -> int:
    stages = sum(stage.slots for route in layout.routes for stage in route.stages)
    return stages + len(layout.routes) * layout.periods


def admit(factory: Factory) -> None:
    """Raises `InputError` unless the factory can be planned."""
    choose(factory)
