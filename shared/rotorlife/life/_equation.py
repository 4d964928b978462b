from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# A number, or a numpy array of them.
Quantity = Any


def equation(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it."""
    register_jitable(error_model="numpy")(function)
    return function
