"""Documents that hold arrays, as the bytes that the database stores.

The bytes are a NumPy `.npz` archive with two members and no pickle. `values` is every array's float64
numbers, end to end. `document` is UTF-8 JSON, in which `{"$array": [offset, shape, is_complex]}` stands
for an array.
"""

import hashlib
import io
import json
from math import prod
from typing import Any

import numpy as np


def pack(document: Any) -> bytes:
    parts = [np.zeros(0)]
    size = 0

    def stand_in(array: Any) -> Any:
        nonlocal size
        if isinstance(array, np.generic):
            return array.item()
        is_complex = bool(np.iscomplexobj(array))
        parts.append(np.ascontiguousarray(array, complex if is_complex else float).reshape(-1).view(float))
        size += len(parts[-1])
        return {"$array": [size - len(parts[-1]), array.shape, is_complex]}

    text = json.dumps(document, default=stand_in, separators=(",", ":")).encode()
    buffer = io.BytesIO()
    np.savez(buffer, document=np.frombuffer(text, np.uint8), values=np.concatenate(parts), allow_pickle=False)
    return buffer.getvalue()


def unpack(content: bytes) -> Any:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        text, values = archive["document"].tobytes(), archive["values"]

    def restore(node: dict[str, Any]) -> Any:
        if "$array" not in node:
            return node
        offset, shape, is_complex = node["$array"]
        flat = values[offset : offset + prod(shape) * (1 + is_complex)]
        return (flat.view(complex) if is_complex else flat).reshape(shape)

    return json.loads(text, object_hook=restore)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
