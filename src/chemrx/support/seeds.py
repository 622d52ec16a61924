"""A seed of its own for every run, so that results do not depend on how runs are shared out."""

import hashlib


def derive_seed(seed: int, *labels: int | str) -> int:
    """A 63-bit seed for the stream that `labels` name, such as ("channel", symbol, run)."""
    name = "/".join(map(str, (seed, *labels)))
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little") >> 1
