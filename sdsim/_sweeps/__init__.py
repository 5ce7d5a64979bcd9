"""Jobs over grids of scenarios."""
