"""The schema of the config, and the models and populations that it resolves to."""
