"""What is true of a study."""
