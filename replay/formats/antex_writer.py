"""Writes ANTEX 1.4 for satellite antennas that have offsets and no variations."""

from collections.abc import Mapping
from pathlib import Path

from navfilter.spacecraft import Vector

_LAST_NADIR_DEG = 20


def write_antex(path: Path, name: str, offsets_m: Mapping[str, Mapping[str, Vector]]) -> None:
    """`offsets_m` is by satellite and band, such as "G05" and "1"."""

    def row(label: str, text: str = "") -> str:
        return f"{text:60.60}{label}"

    lines = [
        row("ANTEX VERSION / SYST", f"{1.4:8.1f}{'':12}M"),
        row("PCV TYPE / REFANT", "A"),
        row("END OF HEADER"),
    ]
    for satellite, bands in offsets_m.items():
        lines += [
            row("START OF ANTENNA"),
            row("TYPE / SERIAL NO", f"{name:20.20}{satellite}"),
            row("METH / BY / # / DATE", f"{'':20}{'navfilter':20}{0:6d}"),
            row("DAZI", f"{0:8.1f}"),
            row("ZEN1 / ZEN2 / DZEN", f"{0:8.1f}{_LAST_NADIR_DEG:6.1f}{1:6.1f}"),
            row("# OF FREQUENCIES", f"{len(bands):6d}"),
        ]
        for band, offset_m in bands.items():
            lines += [
                row("START OF FREQUENCY", f"   {satellite[0]}0{band}"),
                row("NORTH / EAST / UP", "".join(f"{1000 * each:10.2f}" for each in offset_m)),
                "   NOAZI" + f"{0:8.2f}" * (_LAST_NADIR_DEG + 1),
                row("END OF FREQUENCY", f"   {satellite[0]}0{band}"),
            ]
        lines.append(row("END OF ANTENNA"))
    Path(path).write_text("\n".join([*lines, ""]), encoding="ascii", errors="replace", newline="\n")
