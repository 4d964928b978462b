"""What changes a store, and tells what that did to each part."""

from rotorlife.operations._recompute import recompute

__all__ = ["recompute"]
