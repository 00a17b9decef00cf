"""Keys for ECDSA on P-256 with SHA-256, and their files."""

import hashlib
import os
import re
from pathlib import Path
from typing import Self

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from rmode_host.errors import InputError
from rmode_host.files.text import open_text

_SCALAR_BYTES = 32
SIGNATURE_BYTES = 2 * _SCALAR_BYTES
_ORDER = 0xFFFFFFFF_00000000_FFFFFFFF_FFFFFFFF_BCE6FAAD_A7179E84_F3B9CAC2_FC632551
"""Of P-256. If (r, s) is a signature, so is (r, order - s): only the lower s is allowed."""
_MAX_CHARACTERS = 16_384
_GROUP_AND_OTHERS = 0o077
_PEM = re.compile(r"-----BEGIN ([A-Z ]+ KEY)-----(.*?)-----END \1-----", re.DOTALL)
_SECRET = re.compile(r"PRIVATE KEY-|MIGHAgEAMBMG|MHcCAQEEI")
"""PEM's heading, and how the two forms of a private key begin under it."""


class PublicKey:
    """What a ship holds of a sender."""

    def __init__(self, key: ec.EllipticCurvePublicKey) -> None:
        self._key, form = key, serialization.PublicFormat.SubjectPublicKeyInfo
        self.pem = key.public_bytes(serialization.Encoding.PEM, form).decode("ascii")
        der = key.public_bytes(serialization.Encoding.DER, form)
        self.fingerprint = hashlib.sha256(der).hexdigest()[:32]
        """For comparing over another channel than that by which the key came."""

    def verifies(self, signature: bytes, data: bytes) -> bool:
        r, s = int.from_bytes(signature[:_SCALAR_BYTES]), int.from_bytes(signature[_SCALAR_BYTES:])
        if len(signature) != SIGNATURE_BYTES or 2 * s > _ORDER:
            return False
        try:
            self._key.verify(utils.encode_dss_signature(r, s), data, ec.ECDSA(hashes.SHA256()))
        except InvalidSignature:
            return False
        return True


class PrivateKey:
    """What a sender signs with. Only `save` lets the secret out."""

    def __init__(self, key: ec.EllipticCurvePrivateKey) -> None:
        self._key = key
        self.public = PublicKey(key.public_key())

    @classmethod
    def generate(cls) -> Self:
        return cls(ec.generate_private_key(ec.SECP256R1()))

    def sign(self, data: bytes) -> bytes:
        """r and then s. The nonce is RFC 6979's, so poor random numbers cannot leak the key."""
        scheme = ec.ECDSA(hashes.SHA256(), deterministic_signing=True)
        r, s = utils.decode_dss_signature(self._key.sign(data, scheme))
        return r.to_bytes(_SCALAR_BYTES) + min(s, _ORDER - s).to_bytes(_SCALAR_BYTES)

    def save(self, path: str | Path) -> Path:
        """Write it for its owner alone, and its public half to the path that is returned.

        Raises InputError if either file exists.
        """
        public = Path(f"{path}.pub")
        secret = self._key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        _create(Path(path), secret, 0o600)
        try:
            _create(public, self.public.pem.encode("ascii"), 0o644)
        except (InputError, OSError):
            Path(path).unlink()
            raise
        return public


def read_key(path: str | Path) -> PrivateKey | PublicKey:
    """From PEM. Raises InputError, also for a private key that others can read or change."""
    check_is_no_secret(str(path))
    try:
        with open_text(Path(path).absolute()) as file:
            text, mode = file.read(_MAX_CHARACTERS), Path(path).stat().st_mode & 0o777
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    # Windows keeps no such bits.
    if "PRIVATE KEY" in text and mode & _GROUP_AND_OTHERS and os.name == "posix":
        raise InputError(
            f"{path}: others can read or change this private key (mode {mode:o}); run chmod 600"
            " on it, or make a new one if it may have been copied"
        )
    match _parse(text, str(path)):
        case ec.EllipticCurvePrivateKey(curve=ec.SECP256R1()) as private:
            return PrivateKey(private)
        case ec.EllipticCurvePublicKey(curve=ec.SECP256R1()) as public:
            return PublicKey(public)
    raise InputError(f"{path}: this key is not for ECDSA on P-256")


def read_private_key(path: str | Path) -> PrivateKey:
    """As `read_key`."""
    if not isinstance(key := read_key(path), PrivateKey):
        raise InputError(f"{path}: this is a public key, and signing needs the private one")
    return key


def read_public_key(path: str | Path) -> PublicKey:
    """As `read_key`."""
    if not isinstance(key := read_key(path), PublicKey):
        raise InputError(
            f"{path}: this is a private key, which must stay with its sender; give the public one"
        )
    return key


def check_is_no_secret(file_name: str) -> None:
    """A file's name is stored and shown, so a key pasted in its place must go no further."""
    if _SECRET.search(file_name):
        raise InputError("key must be the name of a file, and not the private key itself")


def _parse(text: str, name: str) -> object:
    """Mail and editors indent, wrap and surround a key. No message here quotes the text."""
    blocks = _PEM.findall(text)
    if len(blocks) != 1:
        raise InputError(f"{name}: must hold one key in PEM form, not {len(blocks)}")
    [(label, body)] = blocks
    if "ENCRYPTED" in label + body:
        raise InputError(f"{name}: this key has a passphrase, which a service cannot ask for")
    pem = f"-----BEGIN {label}-----\n{''.join(body.split())}\n-----END {label}-----\n"
    try:
        if "PRIVATE" in label:
            return serialization.load_pem_private_key(pem.encode("ascii"), password=None)
        return serialization.load_pem_public_key(pem.encode("ascii"))
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{name}: this key is damaged, or is not for ECDSA on P-256") from None


def _create(path: Path, content: bytes, mode: int) -> None:
    """With its mode from the first moment, and whole or not at all."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        raise InputError(f"{path}: exists, and a key is never written over a file") from None
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
    except OSError:
        path.unlink()
        raise
