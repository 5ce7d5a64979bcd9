"""The wording and the figures of the report on a real study."""
