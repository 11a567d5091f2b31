"""Copying a whole haplotype should keep its labels, [1, 2]. This prints [1, 1]."""

from haptools.admix_storage import HaplotypeSegment
from haptools.sim_genotype import get_segment

parent = [HaplotypeSegment(1, 1, 100, 1.0), HaplotypeSegment(2, 1, 200, 2.0)]
print([tract.get_pop() for tract in get_segment(0, 0, 1, 0, 200, 2.0, [parent])])
