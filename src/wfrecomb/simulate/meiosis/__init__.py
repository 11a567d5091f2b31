"""Where crossovers fall, under any law. Nothing here knows who the parents are."""
