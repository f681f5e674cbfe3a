"""hqp-verify examples"""

from pathlib import Path
from typing import Annotated

import typer

from hqp_verify.cli.streams import one_line
from hqp_verify.errors import InputError
from hqp_verify.runtime.storage import write_bytes

_PACKAGE = Path(__file__).parent.parent
# A wheel holds them inside the package, and a checkout beside it.
_PLACES = _PACKAGE / "examples", _PACKAGE.parent / "examples"


def examples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where they go.")] = Path(
        "examples"
    ),
) -> None:
    """Write the files that the tutorial uses. A file that you have changed is not overwritten."""
    source = next(filter(Path.is_dir, _PLACES))
    files = {folder / path.name: path.read_bytes() for path in sorted(source.glob("*.*"))}
    if changed := [p for p, content in files.items() if p.exists() and p.read_bytes() != content]:
        raise InputError(f"{changed[0]} already exists, and differs: choose another folder")
    for path, content in files.items():
        write_bytes(path, content)
    print(f"Wrote {len(files)} files to {one_line(folder.absolute())}.")
