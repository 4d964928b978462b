"""How numba compiles the counter and the accumulator. It is for those two, and is no part of the public interface."""
