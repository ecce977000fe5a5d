"""The exponential function, for loops that must vectorise."""

from hurst_accessor.runtime.jit import fusing_helper


@fusing_helper
def small_exp(x: float) -> float:
    """exp(x) of a float or of lanes, in a form that vectorises as the C library's won't.

    It is a Padé approximant of exp(x / 512), squared nine times. That keeps twelve digits for
    abs(x) < 100, and eight up to 400.
    """
    u = x * (1 / 512)
    square = u * u
    even = 30240.0 + square * (3360.0 + square * 30.0)
    odd = u * (15120.0 + square * (420.0 + square))
    y = (even + odd) / (even - odd)
    for _ in range(9):
        y = y * y
    return y
