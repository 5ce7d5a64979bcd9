"""Designs and layouts: who gets which treatment in which period."""
