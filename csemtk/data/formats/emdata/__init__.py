"""EMData and EMResp, the formats of Occam1DCSEM and MARE2DEM."""
