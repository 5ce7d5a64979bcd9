"""Many studies of a user's own, in batches that the kernels can take."""
