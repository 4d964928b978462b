"""What is wanted of a run beyond its N2 and EGT. Each is a pure function of the whole run's seconds."""
