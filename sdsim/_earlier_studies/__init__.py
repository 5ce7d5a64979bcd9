"""The CV behind earlier studies."""
