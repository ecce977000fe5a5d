"""An exponential that the compiler can spread over vector lanes, as it cannot the C library's."""

from hurst_accessor.numerics.jit import fusing_helper


@fusing_helper
def small_exp(x: float) -> float:
    """exp(x) to twelve digits for abs(x) < 100: a Padé approximant of exp(x / 512), squared up."""
    u = x * (1 / 512)
    square = u * u
    even = 30240 + square * (3360 + square * 30)
    odd = u * (15120 + square * (420 + square))
    y = (even + odd) / (even - odd)
    for _ in range(9):
        y *= y
    return y
