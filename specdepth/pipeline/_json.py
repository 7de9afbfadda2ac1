"""Turn a pipeline into text that an attribute can hold, and back. ``docs/saving.md`` describes the form."""

import base64
import json
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

_VERSION = 1


def to_json(value: Any, types: Mapping[str, type]) -> str:
    """``types`` has the dataclasses under their lasting names."""
    encoded = partial(_encoded, {cls: name for name, cls in types.items()})
    return json.dumps({"version": _VERSION, **encoded(value)}, default=encoded, ensure_ascii=False)


def from_json(text: str, types: Mapping[str, type]) -> Any:
    try:
        return json.loads(text, object_hook=partial(_decoded, types))
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(
            "the curves' record of how they were made is damaged, or is from a newer specdepth. Upgrade specdepth, "
            "or estimate them again."
        ) from error


def _encoded(names: Mapping[type, str], value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # Exact, and a third the size of decimals, which counts for a centre curve of many channels.
        packed = np.ascontiguousarray(value, "<c16" if np.iscomplexobj(value) else "<f8")
        text = base64.b64encode(packed.tobytes()).decode()
        return {"type": "array", "dtype": packed.dtype.str, "shape": packed.shape, "base64": text}
    if isinstance(value, np.generic):
        return value.item()
    return {"type": names[type(value)], **{field.name: getattr(value, field.name) for field in fields(value)}}


def _decoded(types: Mapping[str, type], entries: dict[str, Any]) -> Any:
    if entries.pop("version", _VERSION) > _VERSION:
        raise ValueError("a newer version")
    if (name := entries.pop("type")) == "array":
        return np.frombuffer(base64.b64decode(entries["base64"]), entries["dtype"]).reshape(entries["shape"]).copy()
    return types[name](**entries)
