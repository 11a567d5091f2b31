"""The claims about whole genomes, which the engine `mosaic` serves."""
