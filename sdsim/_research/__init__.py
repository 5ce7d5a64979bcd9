"""Jobs that look into engines, tests and estimates."""
