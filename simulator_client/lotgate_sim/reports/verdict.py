"""What a comparison comes to, in one sentence."""

from lotgate_sim.studies.comparison import Comparison, Outcome


def verdict(comparison: Comparison) -> str:
    """Says how much less the cheapest policy costs than the next, and if that may be chance."""
    best, *others = sorted(comparison.outcomes, key=lambda each: _mean(each, "cost") or 0.0)
    if not others:
        return f"{best.spec.label} costs {_mean(best, 'cost'):,.1f}{_on_time(best)}."
    ours, theirs, ratio = best.spec.label, others[0].spec.label, best.cost_ratio(others[0])
    if ratio is None or ratio.mean > 0.9995:
        return f"{ours} and {theirs} cost the same."
    saving = 1 - ratio.mean
    gain = f"{ours} costs {saving:.{int(saving < 0.02)}%} less than {theirs}"
    if ratio.margin is not None and ratio.margin >= saving:
        return f"There is no clear winner: {gain}, but chance could explain {ratio.margin:.0%}."
    by_luck = ratio.margin is None and best.spec.scenario.has_chance
    return gain + " in this one run, which may be luck" * by_luck + f"{_on_time(best, others[0])}."


def _mean(outcome: Outcome, measure: str) -> float | None:
    estimate = outcome.mean(measure)
    return estimate and estimate.mean


def _on_time(*outcomes: Outcome) -> str:
    shares = [_mean(each, "orders_on_time") for each in outcomes]
    if None in shares:
        return ""
    return f", with {' against '.join(f'{each:.0%}' for each in shares)} of the orders on time"
