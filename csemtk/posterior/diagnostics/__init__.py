"""Whether a result can be trusted: convergence, audits and cautions."""
