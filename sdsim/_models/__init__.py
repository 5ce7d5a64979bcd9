"""From the cells of a study to estimates."""
