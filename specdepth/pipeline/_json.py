"""Turn a pipeline into text that an attribute can hold, and back. ``docs/saving.md`` describes the form."""

import base64
import json
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

RECORD = "pipeline"
"""The attribute."""
_VERSION = 1
_TYPES: dict[str, type] = {}
Class = TypeVar("Class", bound=type)


def stored_as(name: str) -> Callable[[Class], Class]:
    """Give a dataclass its lasting name. That and the names of its fields are part of the file format."""

    def register(cls: Class) -> Class:
        _TYPES[name] = cls
        return cls

    return register


def to_json(pipeline: Any) -> str:
    return json.dumps({"version": _VERSION, **_encoded(pipeline)}, default=_encoded, ensure_ascii=False)


def from_json(text: str) -> Any:
    try:
        return json.loads(text, object_hook=_decoded)
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(
            "the curves' record of how they were made is damaged, or is from a newer specdepth. Upgrade specdepth, "
            "or estimate them again."
        ) from error


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # Exact, and a third the size of decimals, which counts for a centre curve of many channels.
        packed = np.ascontiguousarray(value, "<c16" if np.iscomplexobj(value) else "<f8")
        text = base64.b64encode(packed.tobytes()).decode()
        return {"type": "array", "dtype": packed.dtype.str, "shape": packed.shape, "base64": text}
    if isinstance(value, np.generic):
        return value.item()
    name = next(name for name, cls in _TYPES.items() if cls is type(value))
    return {"type": name, **{field.name: getattr(value, field.name) for field in fields(value)}}


def _decoded(entries: dict[str, Any]) -> Any:
    if entries.pop("version", _VERSION) > _VERSION:
        raise ValueError("a newer version")
    if (name := entries.pop("type")) == "array":
        return np.frombuffer(base64.b64decode(entries["base64"]), entries["dtype"]).reshape(entries["shape"]).copy()
    return _TYPES[name](**entries)
