"""A key management centre by STS600-9-1 that shares no code with stsvend."""
import hashlib
import hmac
import os

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from cryptography.hazmat.primitives.kdf.x963kdf import X963KDF

from bare_module import crc16


def record(*fields, separator="|"):
    text = "".join(field + separator for field in fields)
    return text + crc16(text, 0xFFFF)


def fields_of(text):
    *fields, _ = text.split("|")
    assert record(*fields) == text
    return fields[1:]


def point(digits):
    return ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP384R1(), bytes.fromhex(digits))


def counted(*fields):
    parts = [field.encode() if isinstance(field, str) else field for field in fields]
    return bytes([len(parts)]) + b"".join(bytes([len(part)]) + part for part in parts)


def file_of_records(records):
    lines = "".join(line + "\n" for line in records)
    return lines + "#" + hashlib.sha1(lines.encode()).hexdigest().upper()


def check_certificate(certificate, issuer_certificate):
    subject, key, expiry, issuer, signature = fields_of(certificate)
    issuer_id, issuer_key, *_ = fields_of(issuer_certificate)
    assert issuer == issuer_id
    pair = utils.encode_dss_signature(int(signature[:96], 16), int(signature[96:], 16))
    signed = f"PK.ECDH.1|{subject}|{key}|{expiry}|".encode()
    point(issuer_key).verify(pair, signed, ec.ECDSA(hashes.SHA384()))


class Kmc:
    def __init__(self):
        self.private_key = ec.generate_private_key(ec.SECP384R1())
        key = self.private_key.public_key().public_bytes(
            serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint).hex().upper()
        names = ["KMCID.1", "python", "INDEPENDENT", "20240101T000000Z"]
        fingerprint = hashlib.sha384(":".join([*names, key, ""]).encode()).hexdigest()[:16].upper()
        self.id = record(*names, fingerprint, separator=":")
        self.public_key = record("PK.ECDH.1", self.id, key, "99991231T115959Z", "", "")

    def answer(self, request, module_certificate, keys):
        """`keys` maps each key's attribute cards to its bytes."""
        module, kmc, stamp, hardware, firmware, ephemeral, request_mac = fields_of(request)
        subject, module_key, *_ = fields_of(module_certificate)
        assert (module, kmc) == (subject, self.id)
        shared = b"".join(self.private_key.exchange(ec.ECDH(), point(key)) for key in (ephemeral, module_key))
        derived = X963KDF(hashes.SHA384(), 48, counted("STS.KAA.1", module, kmc, stamp)).derive(shared)

        def mac(*fields):
            return hmac.digest(derived[:24], counted(*fields), "sha384")[:24].hex().upper()

        ephemeral = bytes.fromhex(ephemeral)
        assert request_mac == mac("U_2", module, kmc, ephemeral, stamp, hardware, firmware)
        records = [record("VKLOAD.RESP.1", kmc, module, stamp, mac("V2", kmc, module, stamp, ephemeral))]
        for cards, key in keys.items():
            nonce = os.urandom(12)
            wrapped = AESCCM(derived[24:]).encrypt(nonce, key, cards.encode())
            records.append(record("KEY.1", nonce.hex().upper(), cards, wrapped.hex().upper()))
        return file_of_records(records)
