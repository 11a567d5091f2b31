# Read only with --software-deployment-method conda. Jobs otherwise run in Snakemake's own Python.
channels:
  - conda-forge
  - bioconda
dependencies:
  - python >=3.11
  - cryptography >=43
  - dask >=2025.4
  - distributed >=2025.4,<2026.12
  - jinja2
  - matplotlib-base >=3.10
  - numba >=0.61
  - pandas
  - psutil
  - pydantic >=2.11
  - pyyaml
  - rich
  - scipy
  - threadpoolctl
  - xarray >=2025.6
  - zarr >=3.1.3
