"""What every other package needs: errors, checked values, CV arithmetic."""
