"""With an issuer, probes keep showing that a real resolver validates."""
import pytest

import daemons
from test_ancestors import rows_of, start

pytestmark = pytest.mark.usefixtures("namespace")


@pytest.mark.parametrize("daemon", [daemons.unbound, daemons.bind])
def test_a_denial_in_the_cache_of_dnsmasq_does_not_end_the_job(caascan, internet, daemon):
    """It keeps the root's SOA from a denial, and gives that without AD."""
    net = internet(["shop1.com", "shop2.com"])
    with daemon(net) as upstream, daemons.dnsmasq(net, upstream, "proxy-dnssec") as dnsmasq:
        job = start(caascan, ["scan", *dnsmasq.options, "--issuer", "ca.example", "--outage-wait", 1, "-f", "jsonl"])
        for name in ("jo@shop1.com", "jo@nx.example", "jo@shop2.com"):
            assert rows_of(job, [name])[0]["decision"] != "unknown"
