"""Run work in processes of its own, locally or on Dask, and never twice."""
