"""The scenarios, studies and constellations that come with the package."""

from pathlib import Path
from typing import Literal

from navfilter.errors import InputError

Kind = Literal["scenario", "study", "constellation"]

_FOLDERS: dict[Kind, str] = {"scenario": "", "study": "studies", "constellation": "constellations"}
_COMMANDS: dict[Kind, str] = {"scenario": "run", "study": "study", "constellation": "constellation"}


def shipped(kind: Kind) -> dict[str, Path]:
    package = Path(__file__).parent
    root = package / "scenarios"  # in a wheel; a checkout has it one level up
    folder = (root if root.is_dir() else package.parent / "scenarios") / _FOLDERS[kind]
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find(name: str | Path, kind: Kind) -> Path:
    """A file, or else a shipped name."""
    if Path(name).is_file():
        return Path(name)
    if path := shipped(kind).get(str(name)):
        return path
    if other := next((each for each in _FOLDERS if str(name) in shipped(each)), None):
        raise wrong_command(name, other)
    raise InputError(f"{name}: no such file; give a path, or a shipped {kind}: {', '.join(shipped(kind))}")


def wrong_command(name: str | Path, kind: Kind) -> InputError:
    return InputError(f"{name}: this is a {kind}; give it to `navfilter {_COMMANDS[kind]}`")
