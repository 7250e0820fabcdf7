"""Every selection rule. Checks, the pipeline, the summary and the command all read this."""

from multigibbs.gibbs.selection import crossval, fdr, mcmc, single, variational
from multigibbs.gibbs.selection.rule import Rule

_REGISTERED = (
    fdr.RULE,
    *crossval.RULES,
    variational.RULE,
    mcmc.RULE,
)
RULES = {rule.name: rule for rule in _REGISTERED}
DEFAULT_RULE = fdr.RULE.name


def rule_for(select: str, penalty_fraction: float | None) -> Rule:
    """Return the rule that two settings name. A fraction or given pairs replace a selection."""
    if select == single.UNPENALISED.name or penalty_fraction == 0:
        return single.UNPENALISED
    return single.AT_FRACTION if penalty_fraction else RULES[select]
