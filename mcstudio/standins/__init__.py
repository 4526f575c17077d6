"""What compiled plugins call in place of NumPy, `math` and `scipy.special`.

numba's own versions are slow on small samples, slow to compile, and refuse keywords such as `ddof=`. A
stand-in equals the original for every argument that it accepts; for any other it does not compile.
"""
