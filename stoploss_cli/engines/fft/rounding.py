"""The numbers in the rounding terms of a stated error. Each is an estimate with a margin, which the sweeps check."""

from stoploss_cli.numerics.arrays import EPSILON

# A claim's transform, as a share of its size: what the Taylor series of `Circle.spectrum` leaves out, and its FFTs.
OF_CLAIM_TRANSFORM = 1e-14
# Adding the logarithm of one more summand.
OF_EACH_SUMMAND = 1e-15
# exp and the FFT each lose a few units in the last place of the largest term, at every frequency.
OF_TRANSFORM = 16 * EPSILON
# An amount is known to its last place, and takes part in a few operations. A premium moves by sf times that.
OF_AMOUNT = 4 * EPSILON
# exp(K - t x) is off by the rounding of its exponent, which is this share of |K| + |t x|.
OF_EXPONENT = 2e-14
# A mean, a mass or a running sum, which adds up thousands of terms.
OF_LONG_SUM = 1e-13
# Laws are integrated out to about this probability.
UNDERFLOW = 1e-270
