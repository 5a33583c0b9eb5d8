"""The FFT engine: plans, passes, error bounds and inversion."""
