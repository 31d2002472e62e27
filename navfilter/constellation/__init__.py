"""One adjustment of GNSS orbits and clocks, a constellation in low orbit and a ground network."""
