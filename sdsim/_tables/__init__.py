"""From a user's file or DataFrame to a layout with observations."""
