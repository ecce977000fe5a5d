"""The exponential function, for loops that must vectorise."""

from hurst_accessor.runtime.jit import fusing_helper


@fusing_helper
def small_exp(x: float) -> float:
    """exp(x) to twelve digits for abs(x) < 100, in a form that vectorises as the C library's won't.

    It is a Padé approximant of exp(x / 512), squared nine times.
    """
    u = x * (1 / 512)
    square = u * u
    even = 30240 + square * (3360 + square * 30)
    odd = u * (15120 + square * (420 + square))
    y = (even + odd) / (even - odd)
    for _ in range(9):
        y *= y
    return y
