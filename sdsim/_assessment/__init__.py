"""The fits and the verdict on one metric of a real study."""
