"""The commands and services built on the rotorlife library."""
