"""The paper's policies, `pstpt` and `lags`: no buffer but those that the factory file fixes."""

from lotgate.factory.definition import Factory
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.policies.terms import PolicyTerms, SafetyBuffer


def fixed_terms(factory: Factory, layout: Layout, is_mended: bool) -> PolicyTerms:
    """The declared buffers. If machines fail and nothing mends releases, `as_paper` is set."""
    buffers = list(map(SafetyBuffer.fixed, factory.products))
    as_paper = not is_mended and any(each.mtbf for each in factory.stations)
    return PolicyTerms(layout.formulation.whole_starts, buffers, as_paper=as_paper)
