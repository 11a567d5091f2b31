"""Workers from a job system such as Slurm."""
