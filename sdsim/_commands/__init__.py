"""The table of commands and their flags."""
