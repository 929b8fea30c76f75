import os

# Tests run in parallel, where BLAS's own threads only get in each other's way. Set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
