"""From the key `observed` to a study: its samples, and its sites beside the founders'."""
