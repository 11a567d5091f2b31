"""Other people's simulators: a Python function, or any program that speaks the protocol."""
