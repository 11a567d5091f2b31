"""The engines that follow whole populations forward in time."""
