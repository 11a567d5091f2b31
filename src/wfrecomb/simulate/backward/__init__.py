"""The engines that follow the ancestors of a genome backward in time."""
