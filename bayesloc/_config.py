"""Settings as plain data: TOML files in, and the JSON kept with results."""

from __future__ import annotations

import difflib
import math
import tomllib
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from bayesloc._distributions import Distribution, LogNormal, Normal, Uniform
from bayesloc._errors import InputError
from bayesloc._settings import SECTIONS, Settings, SettingsSource, with_depth

_DISTRIBUTIONS: dict[str, Any] = {"normal": Normal, "uniform": Uniform, "lognormal": LogNormal}


def _refuse_unknown(names: Iterable[str], known: list[str], where: str) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            remedy = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
            raise InputError(f"{where} has no setting called {name!r}. {remedy}")


def _distribution(name: str, table: dict[str, Any]) -> Distribution:
    try:
        ((kind, numbers),) = table.items()
        return _DISTRIBUTIONS[kind](*(float(number) if isinstance(number, str) else number for number in numbers))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{name} is {table!r}. Give a number, {{normal = [mean, sd]}}, {{uniform = [low, high]}} "
            "or {lognormal = [median, log_sd]}."
        ) from None


def settings_from_data(data: dict[str, Any]) -> Settings:
    _refuse_unknown(data, [field.name for field in fields(Settings)], "The top level")
    parts = dict(data)
    for section in SECTIONS.keys() & data.keys():
        values = data[section]
        if not isinstance(values, dict):
            raise InputError(f"{section} must be a table: write [{section}] on a line of its own.")
        _refuse_unknown(values, [field.name for field in fields(SECTIONS[section])], f"[{section}]")
        if section == "priors":
            values = {name: _distribution(name, v) if isinstance(v, dict) else v for name, v in values.items()}
        parts[section] = SECTIONS[section](**values)
    return Settings(**parts)


def _plain(value: Any) -> Any:
    if isinstance(value, Distribution):  # JSON has no infinity
        return {type(value).__name__.lower(): [str(n) if math.isinf(n) else n for n in vars(value).values()]}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def settings_to_data(settings: Settings) -> dict[str, Any]:
    sections = {
        section: {name: _plain(v) for name, v in vars(getattr(settings, section)).items() if v is not None}
        for section in SECTIONS
    }
    return {**sections, "check": settings.check}


def _read_toml(path: Path) -> Settings:
    try:
        data = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        magnitudes = data.get("magnitudes")
        if isinstance(magnitudes, dict) and isinstance(magnitudes.get("q_table"), str):
            magnitudes["q_table"] = str(path.parent / magnitudes["q_table"])
        return settings_from_data(data)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.", path) from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"is not TOML in UTF-8: {error}. docs/settings.md has an example.", path) from None
    except InputError as error:
        raise InputError(str(error), path) from None


def resolve_settings(
    source: SettingsSource, depth_range: tuple[float, float] | None = None, fix_depth: float | None = None
) -> Settings:
    """Settings from whatever a public function was given."""
    if source is None or isinstance(source, Settings):
        settings = source or Settings()
    else:
        try:
            path = Path(source)
        except TypeError:
            raise InputError("settings must be a bayesloc.Settings or the path of a TOML file.") from None
        settings = _read_toml(path)
    return with_depth(settings, depth_range, fix_depth)
