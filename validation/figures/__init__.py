"""Our value for each published figure, one module for each kind."""
