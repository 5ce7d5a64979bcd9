"""Jobs on simulated studies: power, sample size, risk, groups, stages, sweeps."""
