"""What every figure goes through: the choice of its cells and axes, its page and its files."""
