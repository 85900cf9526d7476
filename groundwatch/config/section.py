"""What every section of the configuration is built from."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from groundwatch.config.metric_keys import in_us_units
from groundwatch.core.errors import InputError
from groundwatch.core.text.encoding import decode


class ConfigSection(BaseModel):
    """A TOML table. A misspelt key is an error, and an error never repeats a value, which may be secret."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _metric_keys(cls, table: Any) -> Any:
        return in_us_units(table, cls.model_fields) if isinstance(table, dict) else table

    def secrets(self) -> list[str]:
        """Every password, token and key in this table and those inside it."""
        found = []
        for _, value in self:
            for each in value if isinstance(value, tuple) else [value]:
                if isinstance(each, SecretStr):
                    found.append(each.get_secret_value())
                elif isinstance(each, ConfigSection):
                    found += each.secrets()
        return found


def beside_configuration(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


ConfigPath = Annotated[Path, AfterValidator(beside_configuration)]
"""A path. A relative one counts from the configuration file's folder (validation context `folder`)."""


def _fetch_secret(source: Any, info: ValidationInfo) -> Any:
    match source:
        case SecretStr():
            return source
        case {"env": str(name), **rest} if not rest:
            if not os.environ.get(name):
                raise ValueError(f"the environment variable {name} is not set")
            return os.environ[name]
        case {"file": str(name), **rest} if not rest:
            path = beside_configuration(Path(name), info)
            try:
                secret = decode(path.read_bytes(), str(path)).strip()
            except OSError as error:
                raise ValueError(f"can't read {path}: {error.strerror}") from None
            except InputError as error:
                raise ValueError(str(error)) from None
            if not secret:
                raise ValueError(f"{path} is empty")
            return secret
    raise ValueError('a secret stays out of this file: write { env = "NAME" } or { file = "PATH" }')


Secret = Annotated[SecretStr, BeforeValidator(_fetch_secret)]
"""A password, token or key, written as `{ env = "NAME" }` or `{ file = "PATH" }`."""


def _address(source: Any) -> Any:
    return SecretStr(source) if isinstance(source, str) else source


def _is_address(url: SecretStr) -> SecretStr:
    if not re.fullmatch(r"https?://[^\s/?#]+\S*", url.get_secret_value()):
        raise ValueError("it must hold one address that starts with https:// or http://")
    return url


def _is_one_line(key: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", key.get_secret_value()):
        raise ValueError("it must be one line of ASCII characters")
    return key


SecretUrl = Annotated[Secret, AfterValidator(_is_address)]
WebAddress = Annotated[SecretUrl, BeforeValidator(_address)]
"""Written out, or as a secret where it holds a key."""
HeaderSecret = Annotated[Secret, AfterValidator(_is_one_line)]
