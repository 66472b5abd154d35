"""Claims about whole curves: slopes, integrals, values between steps, and limits.

Each is a function of linear functionals of the measured curves. docs/calculus.md has the method.
"""
