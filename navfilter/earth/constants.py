"""Constants of the Earth. A gravity field and a broadcast ephemeris each bring their own instead."""

GM_M3_S2 = 3.986004418e14
"""IERS Conventions 2010, table 1.1."""
