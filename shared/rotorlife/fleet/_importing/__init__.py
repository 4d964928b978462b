"""Taking status sheets into the fleet file."""
