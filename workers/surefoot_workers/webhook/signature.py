"""Symmetric signatures, as version 1.0 of the Standard Webhooks specification defines them."""

import base64
import hmac
import os
from collections.abc import Sequence

from surefoot_engine.errors import UnusableSimulator

PREFIX = "whsec_"


def signing_keys(variable: str | None) -> list[bytes]:
    """The keys in an environment variable. It may hold several `whsec_` secrets while one is rotated."""
    if variable is None:
        return []
    if not (text := os.environ.get(variable, "").strip()):
        raise UnusableSimulator(
            f"secret_env names {variable}, which is not set where the request is sent from; "
            "set it to the webhook's secret"
        )
    return secret_keys(text, variable)


def secret_keys(text: str, source: str) -> list[bytes]:
    if not text.startswith(PREFIX):
        return [_decoded(text) or os.fsencode(text)]
    keys = [_decoded(secret.removeprefix(PREFIX)) for secret in text.split()]
    if not all(keys):
        raise UnusableSimulator(f"{source} starts with {PREFIX}, but the rest is not base64; copy it again")
    return keys


def _decoded(secret: str) -> bytes:
    bare = secret.rstrip("=")
    try:
        return base64.b64decode(bare + "=" * (-len(bare) % 4), validate=True)
    except ValueError:
        return b""


def signed_headers(keys: Sequence[bytes], message_id: str, timestamp: int, body: bytes) -> dict[str, str]:
    headers = {"webhook-id": message_id, "webhook-timestamp": str(timestamp)}
    content = f"{message_id}.{timestamp}.".encode() + body
    signatures = [f"v1,{base64.b64encode(hmac.digest(key, content, 'sha256')).decode()}" for key in keys]
    return headers | ({"webhook-signature": " ".join(signatures)} if keys else {})
