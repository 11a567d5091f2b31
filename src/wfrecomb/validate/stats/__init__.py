"""The statistics that the claims share."""
