"""Loss distributions, risk measures, intervals and verdicts."""
