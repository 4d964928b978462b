"""The life equations, as short pure functions. They take numbers or numpy arrays, and the kernel calls them too."""
