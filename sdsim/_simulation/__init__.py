"""What all jobs on simulated studies share."""
