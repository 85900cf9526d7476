"""Python values as JSON, which outlasts the classes that held them."""

import hashlib
from dataclasses import fields, is_dataclass
from datetime import date, tzinfo
from pathlib import PurePath

import numpy as np
from pydantic import BaseModel, SecretStr


def plain(value):
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(value.astype(value.dtype.newbyteorder("<")).tobytes()).hexdigest()
        return {"type": value.dtype.name, "count": value.size, "sha256": digest}
    if isinstance(value, BaseModel):
        return plain(vars(value))
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, tzinfo):
        return str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def settings_of(config, folder):
    """A loaded configuration, with its paths counted from the file's folder."""

    def relative(value):
        if isinstance(value, dict):
            return {key: relative(each) for key, each in value.items()}
        if isinstance(value, list):
            return [relative(each) for each in value]
        return value.removeprefix(f"{folder.as_posix()}/") if isinstance(value, str) else value

    return relative(plain(config))
