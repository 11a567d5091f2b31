"""The engine `mosaic` in a sweep, and its exact values."""
