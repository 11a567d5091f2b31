# Read only with --software-deployment-method conda. Jobs otherwise run in Snakemake's own Python.
channels:
  - conda-forge
  - bioconda
dependencies:
  - python >=3.11
  - cyvcf2 >=0.35
  - dask
  - distributed
  - jinja2
  - matplotlib-base
  - numba
  - pandas
  - psutil
  - pydantic
  - pyyaml
  - rich
  - scipy
  - threadpoolctl
  - xarray
  - zarr >=3.1.3
