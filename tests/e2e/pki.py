"""Certificates, CRLs and SMIMEA records, made with another library than the one under test."""
import base64
import hashlib
from datetime import datetime, timedelta, timezone

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

EMAIL = x509.ExtendedKeyUsageOID.EMAIL_PROTECTION
SERVER = x509.ExtendedKeyUsageOID.SERVER_AUTH
CLIENT = x509.ExtendedKeyUsageOID.CLIENT_AUTH
ANY = x509.ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE
SAN, EKU, CAPABILITIES = "2.5.29.17", "2.5.29.37", "1.2.840.113549.1.9.15"
NOW = datetime.now(timezone.utc).replace(microsecond=0, tzinfo=None)


def tlv(tag, *parts):
    body = b"".join(parts)
    octets = len(body).to_bytes((len(body).bit_length() + 7) // 8, "big")
    return bytes([tag, len(body)] if len(body) < 128 else [tag, 128 + len(octets), *octets]) + body


# AES-256-CBC, RC2-CBC with 128 bits, and 1.2.3.4, which nobody has assigned.
SOME_CAPABILITIES = tlv(0x30, tlv(0x30, tlv(6, bytes.fromhex("60864801650304012a"))),
                        tlv(0x30, tlv(6, bytes.fromhex("2a864886f70d0302")), tlv(2, b"\0\x80")),
                        tlv(0x30, tlv(6, bytes.fromhex("2a0304"))))


def raw_extension(oid, value):
    return x509.UnrecognizedExtension(x509.ObjectIdentifier(oid), value)


def armour(der, label="CERTIFICATE"):
    return f"-----BEGIN {label}-----\n{base64.encodebytes(der).decode()}-----END {label}-----\n".encode()


def general_name(name):
    if not isinstance(name, str):
        return name
    return x509.RFC822Name(name) if "@" in name else x509.DNSName(name)


class Cert:
    """A certificate and its key. It is self-signed unless it has an issuer."""

    def __init__(self, *names, usages=None, subject="Test", issuer=None, key=None, days=30, since=-90,
                 extensions=(), critical=(), serial=None):
        self.key = key or ec.generate_private_key(ec.SECP256R1())
        attributes = {x509.NameOID.COMMON_NAME: subject} if isinstance(subject, str) else subject
        self.name = x509.Name([x509.NameAttribute(*pair) for pair in attributes.items()])
        self.serial = serial or x509.random_serial_number()
        issuer = issuer or self
        builder = x509.CertificateBuilder(issuer.name, self.name, self.key.public_key(), self.serial,
                                          NOW + timedelta(since), NOW + timedelta(days))
        if names:
            builder = builder.add_extension(x509.SubjectAlternativeName(map(general_name, names)), False)
        if usages:
            builder = builder.add_extension(x509.ExtendedKeyUsage(usages), False)
        for extension in *extensions, *critical:
            builder = builder.add_extension(extension, extension in critical)
        self.set_der(builder.sign(issuer.key, hashes.SHA256()).public_bytes(Encoding.DER))
        self.key_info = self.key.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)

    def set_der(self, der):
        self.der, self.pem, self.sha256 = der, armour(der), hashlib.sha256(der).hexdigest()
        self.base64 = base64.b64encode(der)

    def signed_again(self, issuer, digest):
        """With an RSA key and a digest that the library refuses for certificates."""
        sha256, weak = (bytes.fromhex("06092a864886f70d0101") + bytes([last])
                        for last in (11, {"md5": 4, "sha1": 5}[digest.name]))
        signed = x509.load_der_x509_certificate(self.der).tbs_certificate_bytes.replace(sha256, weak)
        self.set_der(tlv(0x30, signed, tlv(0x30, weak, tlv(5)),
                         tlv(3, b"\0", issuer.key.sign(signed, padding.PKCS1v15(), digest))))
        return self

    def private_key(self, encoding=Encoding.PEM):
        return self.key.private_bytes(encoding, PrivateFormat.PKCS8, NoEncryption())

    def rdata(self, usage, selector=1, matching_type=1):
        """RFC 6698 section 2.1."""
        data = (self.der, self.key_info)[selector]
        data = (data, hashlib.sha256(data).digest(), hashlib.sha512(data).digest())[matching_type]
        return bytes([usage, selector, matching_type]) + data

    def crl(self, *revoked, days=7, encoding=Encoding.PEM):
        builder = x509.CertificateRevocationListBuilder(self.name, NOW - timedelta(30), NOW + timedelta(days))
        for cert in revoked:
            builder = builder.add_revoked_certificate(
                x509.RevokedCertificateBuilder(cert.serial, NOW - timedelta(40)).build())
        return builder.sign(self.key, hashes.SHA256()).public_bytes(encoding)


def authority(subject, path_length=None, extensions=(), **more):
    return Cert(subject=subject, extensions=[x509.BasicConstraints(True, path_length), *extensions], **more)


def request(*names, subject="Test", extensions=()):
    """PKCS #10, in DER."""
    builder = x509.CertificateSigningRequestBuilder(x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, subject)]))
    for extension in [x509.SubjectAlternativeName(map(general_name, names))] * bool(names) + list(extensions):
        builder = builder.add_extension(extension, False)
    return builder.sign(ec.generate_private_key(ec.SECP256R1()), hashes.SHA256()).public_bytes(Encoding.DER)


def pkcs7(*ders, wrap=tlv):
    """A SignedData without signers (RFC 5652 section 5.1), with the certificates in their order."""
    data, signed_data = (tlv(6, bytes.fromhex(f"2a864886f70d01070{last}")) for last in (1, 2))
    return wrap(0x30, signed_data, wrap(0xa0, wrap(0x30, tlv(2, b"\1"), tlv(0x31), wrap(0x30, data),
                                                   wrap(0xa0, *ders), tlv(0x31))))


def utf8_mailbox(text):
    return x509.OtherName(x509.ObjectIdentifier("1.3.6.1.5.5.7.8.9"), tlv(12, text.encode()))


def owner(address):
    """RFC 8162 section 3, for a local part that is canonical already."""
    local_part, domain = address.rsplit("@", 1)
    return f"{hashlib.sha256(local_part.encode()).hexdigest()[:56]}._smimecert.{domain}"


def smimea(address, rdata):
    return f"{owner(address)}. TYPE53 \\# {len(rdata)} {rdata.hex()}"
