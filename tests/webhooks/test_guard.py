"""No test here opens a real socket or asks a real name server."""

import io
import socket
from ipaddress import ip_network
from unittest.mock import MagicMock

import pytest

from procurement.webhooks import transport

PUBLIC = "93.184.216.34"
SPECIAL = """127.0.0.1 127.8.8.8 0.0.0.0 10.0.0.5 172.16.0.1 192.168.1.1 169.254.7.7 100.64.0.1 224.0.0.1
    255.255.255.255 ::1 :: fe80::1%eth0 fc00::1 fec0::1 ff02::1
    ::ffff:10.0.0.5 ::10.0.0.5 64:ff9b::a00:5 2002:a00:5::1"""


@pytest.fixture
def network(monkeypatch):
    """Set `answers` to what the resolver says, one list for each question. `reached` is where sockets went."""
    fake = MagicMock(answers=[], reached=[], peer=None)

    def resolve(host, port, **options):
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (address, port)) for address in fake.answers.pop(0)]

    fake.connect.side_effect = lambda address: fake.reached.append(address[0])
    fake.getpeername.side_effect = lambda: (fake.peer or fake.reached[-1], 80)
    fake.makefile.side_effect = lambda *_: io.BytesIO(b"HTTP/1.1 204 No Content\r\n\r\n")
    names = {"getaddrinfo": resolve, "socket": lambda *_: fake, "SOCK_STREAM": socket.SOCK_STREAM}
    monkeypatch.setattr(transport, "socket", MagicMock(**names))
    return fake


def post():
    return transport.post("http://erp.invalid/hook", {}, b"{}")


@pytest.mark.parametrize("address", SPECIAL.split())
def test_a_name_that_leads_inside_is_never_connected_to(network, address):
    network.answers = [[address]]
    with pytest.raises(transport.NotDelivered, match="not a public address"):
        post()
    assert network.reached == []


def test_only_the_address_that_was_judged_is_connected_to(network):
    network.answers = [["10.0.0.5", PUBLIC], ["10.0.0.5"]]
    assert (post(), network.reached, network.answers) == (204, [PUBLIC], [["10.0.0.5"]])


def test_nothing_is_sent_to_a_socket_that_ends_up_inside(network):
    network.answers, network.peer = [[PUBLIC]], "10.0.0.5"
    with pytest.raises(transport.NotDelivered):
        post()
    network.sendall.assert_not_called()


def test_the_operator_can_allow_a_network(network, settings):
    settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("10.0.0.0/24")]
    network.answers = [["10.0.1.5", "10.0.0.5"]]
    assert (post(), network.reached) == (204, ["10.0.0.5"])


@pytest.mark.parametrize(
    "url",
    [
        "ftp://erp.invalid/",
        "http://",
        "http://a:b@erp.invalid/",
        "http://erp.invalid/a b",
        "http://erp.invalid:x/",
        "http://[x/",
        "http://localhost/",
        "http://[::1]/",
        "http://10.0.0.5/",
        "http://a..b/",
    ],
)
def test_an_address_that_cannot_work_is_refused_at_once(url):
    assert (bool(transport.fault_of(url)), transport.fault_of("https://erp.invalid:8443/a?b=c")) == (True, None)
