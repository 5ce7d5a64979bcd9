"""Every option, declared once. Nothing here loads NumPy, so that --help need not wait."""
