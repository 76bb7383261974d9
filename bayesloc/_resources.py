"""Where the shipped velocity models and example data are."""

from pathlib import Path


def shipped(folder: str) -> Path:
    """A top-level folder of the project: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    packaged = package / "_data" / folder
    return packaged if packaged.is_dir() else package.parent / folder
