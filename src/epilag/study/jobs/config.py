"""The workflow's configuration."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import yaml

from epilag.errors import InputError, suggestion

_SNAKEMAKES_OWN = {"pathvars"}


@dataclass(frozen=True)
class Config:
    studies: tuple[Path, ...]
    results: Path = Path("results")
    chunk_size: int | None = None
    claims: bool = False
    conda: bool = True


def read_config(config: Mapping[str, Any], base: Path = Path(), shared: bool = False) -> Config:
    """Check Snakemake's `config`. Study files are relative to `base`. A `shared` one holds another workflow's keys."""
    known = [field.name for field in fields(Config)]
    if not shared and (unknown := sorted(config.keys() - {*known, *_SNAKEMAKES_OWN})):
        raise InputError(f"this key is unknown. {suggestion(unknown[0], known)}", "config", key=unknown[0])
    studies, size = _studies(config.get("studies"), base), config.get("chunk_size")
    chunk_size = None if size is None else _count(size)
    return Config(studies, results_folder(config), chunk_size, _switch(config, "claims"), _switch(config, "conda"))


def read_config_file(path: Path) -> Config:
    """A file as for Snakemake's --configfile."""
    try:
        config = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"cannot be read: {' '.join(str(error).split())}", path) from None
    if not isinstance(config, dict):
        raise InputError("must hold keys and values, as in `studies: [mine.yaml]`.", path)
    return read_config({str(key): value for key, value in config.items()})


def _switch(config: Mapping[str, Any], key: str) -> bool:
    if (word := str(config.get(key, getattr(Config, key))).lower()) not in ("true", "false"):
        raise InputError(f"'{word}' is neither true nor false.", "config", key=key)
    return word == "true"


def results_folder(config: Mapping[str, Any]) -> Path:
    results = config.get("results", Config.results)
    if not isinstance(results, str | Path):
        raise InputError("this must be a folder's path.", "config", key="results")
    if set("{}<>") & set(whole := str(Path(results).absolute())):
        raise InputError("Snakemake can write only to a path with no braces or angle brackets.", whole)
    return Path(results)


def _studies(listed: Any, base: Path) -> tuple[Path, ...]:
    listed = [listed] if isinstance(listed, str | Path) else listed
    if not listed or not isinstance(listed, list | tuple) or not all(isinstance(file, str | Path) for file in listed):
        raise InputError("this must be a list of study files, as in [mine.yaml].", "config", key="studies")
    # What is no file is left as it is, since it may be the name of a catalogue model.
    return tuple(base / file if (base / file).exists() else Path(file) for file in listed)


def _count(value: Any) -> int:
    try:
        if not isinstance(value, bool) and float(value) >= 1 and float(value).is_integer():
            return int(float(value))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{value!r} is not a positive whole number.", "config", key="chunk_size")
