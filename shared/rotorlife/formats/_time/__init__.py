"""From what a recording says about time to one UTC time for each row."""
