"""The compiled core. Nothing here is public or does I/O, and the compiled functions allocate nothing."""
