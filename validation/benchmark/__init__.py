"""Speed, as ratios to the R packages and to baselines measured in the same run."""
