"""The compiled core. Nothing here is public, and nothing here does I/O or allocates."""
