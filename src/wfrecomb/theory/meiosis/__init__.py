"""One meiosis under any crossover law: what it does to sites, types and partitions."""
