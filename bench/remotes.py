"""A primary resolver and five remote perspectives over TLS, all synthetic. Each has its own host and name."""
import subprocess
from pathlib import Path

from servers import BUILD, Server, Synthetic

REGIONS = ("ARIN", "ARIN", "RIPE", "RIPE", "APNIC")


class Corroborated(Server):
    def __init__(self, folder: Path, delay_ms: int):
        self.pem, self.listing = folder / "remote.pem", folder / "perspectives"
        hosts = range(2, 2 + len(REGIONS))
        names = ",".join(f"DNS:remote{host}.example" for host in hosts)
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc",
                        "-subj", "/CN=remote", "-addext", f"subjectAltName={names}",
                        "-keyout", self.pem, "-out", self.pem], check=True, capture_output=True)
        self.primary = Synthetic(secure=1, delay_ms=delay_ms)
        command = [str(BUILD / "bench_tls_resolver"), str(self.pem), str(delay_ms)]
        self.remotes = [subprocess.Popen([*command, str(host)], stdout=subprocess.PIPE) for host in hosts]
        ports = [int(remote.stdout.readline()) for remote in self.remotes if remote.stdout]
        self.listing.write_text("".join(f"remote{host} {region} tls://127.0.0.{host}:{port}#remote{host}.example\n"
                                        for host, region, port in zip(hosts, REGIONS, ports)))

    @property
    def options(self) -> list[str]:
        return [*self.primary.options, "--tls-ca", str(self.pem), "--perspectives", str(self.listing)]

    def stop(self) -> None:
        self.primary.stop()
        for remote in self.remotes:
            remote.terminate()
            remote.communicate()
