"""The compiled inner loops, written with Numba. `layout` describes the arrays that they work on.

Kernels check no bounds and allocate nothing: their callers pass in every array, including scratch space.
"""
