"""Jobs that plan a study: power, sample size and consumer risk."""
