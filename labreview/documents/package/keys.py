"""The laboratory's Ed25519 key, as it is written down and recognised."""

import re

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_pem_public_key

from labreview.documents.sealing import digest


def public_pem(key: Ed25519PublicKey) -> str:
    return key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()


def read_public_key(pem: bytes) -> Ed25519PublicKey:
    try:
        key = load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm) as error:
        raise ValueError("it is not a public key in PEM form") from error
    if not isinstance(key, Ed25519PublicKey):
        raise ValueError("it is not an Ed25519 key")
    return key


def fingerprint(key: Ed25519PublicKey) -> str:
    """SHA-256 of the key's 32 bytes, in hexadecimal."""
    return digest(key.public_bytes_raw())


def read_fingerprint(text: str) -> str | None:
    """A fingerprint as somebody may copy it: in either case, with or without separators."""
    digits = re.sub(r"[\s:]", "", text.lower().removeprefix("sha256:"))
    return digits if re.fullmatch(r"[0-9a-f]{64}", digits) else None
