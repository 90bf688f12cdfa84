"""From dropped files to a saved run: reading them, completing the bench sheet, checking and saving."""
