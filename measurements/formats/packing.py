"""Documents that hold arrays, as the bytes that the database stores.

The bytes are `SMITHLB1`, the length of the document as 8 little-endian bytes, the document as JSON, and then
every array's numbers end to end as little-endian float64. In the document,
`{"$array": [offset, shape, is_complex]}` stands for an array; the offset counts numbers.
"""

import hashlib
import json
from math import prod
from typing import Any

import numpy as np

MAGIC = b"SMITHLB1"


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
    return b"".join(
        [MAGIC, len(text).to_bytes(8, "little"), text, np.concatenate(parts, dtype="<f8").tobytes()]
    )


def unpack(content: bytes) -> Any:
    length = int.from_bytes(content[8:16], "little")
    if content[:8] != MAGIC:
        raise ValueError("These bytes are in an unknown format.")
    text, values = content[16 : 16 + length], np.frombuffer(content, "<f8", offset=16 + length).copy()

    def restore(node: dict[str, Any]) -> Any:
        if "$array" not in node:
            return node
        offset, shape, is_complex = node["$array"]
        flat = values[offset : offset + prod(shape) * (1 + is_complex)]
        return (flat.view(complex) if is_complex else flat).reshape(shape)

    return json.loads(text, object_hook=restore)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
