"""The types that figures are given by, with their names for people."""

ORBIT_TYPES = {
    "gps": "GPS",
    "glonass": "GLONASS",
    "galileo": "Galileo",
    "beidou_geo": "BeiDou GEO",
    "beidou_igso": "BeiDou IGSO",
    "beidou_meo": "BeiDou MEO",
}
NAMES = ORBIT_TYPES | {"leo": "LEO"}
