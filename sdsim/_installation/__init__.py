"""What an installed copy knows of itself: its check, and the example files."""
