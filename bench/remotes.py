"""A primary resolver and five remote perspectives over TLS, all synthetic."""
import subprocess
from pathlib import Path

from servers import BUILD, Server, Synthetic

REGIONS = ("ARIN", "ARIN", "RIPE", "RIPE", "APNIC")


class Corroborated(Server):
    def __init__(self, folder: Path, delay_ms: int):
        self.pem, self.listing = folder / "remote.pem", folder / "perspectives"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc",
                        "-subj", "/CN=remote", "-addext", "subjectAltName=DNS:remote.example",
                        "-keyout", self.pem, "-out", self.pem], check=True, capture_output=True)
        self.primary = Synthetic(secure=1, delay_ms=delay_ms)
        command = [str(BUILD / "bench_tls_resolver"), str(self.pem), str(delay_ms)]
        self.remotes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in REGIONS]
        ports = [int(remote.stdout.readline()) for remote in self.remotes if remote.stdout]
        self.listing.write_text("".join(f"remote{number} {region} tls://127.0.0.1:{port}#remote.example\n"
                                        for number, (region, port) in enumerate(zip(REGIONS, ports))))

    @property
    def options(self) -> list[str]:
        return [*self.primary.options, "--tls-ca", str(self.pem), "--perspectives", str(self.listing)]

    def stop(self) -> None:
        self.primary.stop()
        for remote in self.remotes:
            remote.terminate()
            remote.communicate()
