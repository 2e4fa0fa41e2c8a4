"""EDI files, the SEG standard for the MT data of one site."""
