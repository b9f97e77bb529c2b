"""A server that sends whatever a test tells it to, for the faults that no real one will show."""
import contextlib
import socket
import struct
import threading

from servers import Server, caa_rdata, free_port

NOERROR, FORMERR, SERVFAIL, NXDOMAIN, NOTIMP, REFUSED = range(6)
A, NS, CNAME, SOA, AAAA, DNAME, DS, DNSKEY, SMIMEA, CAA = 1, 2, 5, 6, 28, 39, 43, 48, 53, 257
QR, AA, TC, RD, RA, AD, CD = 0x8000, 0x400, 0x200, 0x100, 0x80, 0x20, 0x10
HANG_UP = object()  # In a list of replies over TCP: close the connection here.


class Raw(bytes):
    """In a list of replies over TCP: bytes that go out without a length before them."""


def wire_name(name):
    return b"".join(bytes([len(label)]) + label.encode() for label in name.split(".") if label) + b"\0"


def record(kind, rdata, owner=None, ttl=300):
    """Without an owner, the record belongs to the question's name."""
    name = b"\xc0\x0c" if owner is None else wire_name(owner)
    return name + struct.pack("!HHIH", kind, 1, ttl, len(rdata)) + rdata


def caa_record(tag, value, flags=0, **more):
    return record(CAA, caa_rdata(tag, value, flags), **more)


def soa_record(owner="", ttl=300, minimum=300):
    return record(SOA, b"\0\0" + struct.pack("!5I", 1, 2, 3, 4, minimum), owner, ttl)


class Query:
    def __init__(self, wire, tcp, client):
        self.wire, self.tcp, self.source, self.port = wire, tcp, *client[:2]
        self.id, self.flags = struct.unpack("!HH", wire[:4])
        labels, at = [], 12
        while wire[at]:
            labels.append(wire[at + 1:at + 1 + wire[at]].decode(errors="backslashreplace"))
            at += 1 + wire[at]
        self.name = ".".join(labels)  # Empty for the root.
        self.is_probe = not self.name or self.name.startswith("caascan-")
        self.type = int.from_bytes(wire[at + 1:at + 3], "big")
        self.question, self.opt = wire[12:at + 5], wire[at + 5:]

    def reply(self, *answers, rcode=NOERROR, flags=RA, authority=None, ede=None, question=None, additional=()):
        """NODATA unless told otherwise. A negative answer gets an SOA."""
        if authority is None:
            authority = [soa_record()] if not answers and rcode in (NOERROR, NXDOMAIN) else []
        options = b"" if ede is None else struct.pack("!3H", 15, 2, ede)
        opt = b"\0" + struct.pack("!HHBBHH", 41, 1232, rcode >> 4, 0, 0, len(options)) + options
        extra = [*additional, opt] if self.opt and rcode != FORMERR else additional
        question = self.question if question is None else question
        head = struct.pack("!6H", self.id, QR | RD | flags | rcode & 15, int(bool(question)),
                           len(answers), len(authority), len(extra))
        return head + question + b"".join([*answers, *authority, *extra])


class Scripted(Server):
    """Answers each query with `script(query)`: a reply, a list of replies, or None for NODATA.

    With `validates`, the NODATA has the AD bit, which for the root makes it pass as validating.
    With `delay(query)`, UDP replies wait that many seconds. `seen` lists every query.
    With `tls`, an ssl.SSLContext, it serves TLS instead of TCP.
    """

    def __init__(self, script=lambda query: None, validates=False, delay=None, tcp=True, port=None,
                 host="127.0.0.1", tls=None, namespace=None):
        self.script, self.validates, self.delay, self.seen = script, validates, delay, []
        self.connections, self.tls = 0, tls
        self.port = port or free_port()
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        new_socket = namespace.new_socket if namespace else socket.socket
        self.udp = new_socket(family, socket.SOCK_DGRAM)
        self.udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self.udp.bind((host, self.port))
        self.sockets = [self.udp]
        self.stopped = False
        self.threads = [self._spawn(self._serve_udp)]
        if tcp:
            listener = new_socket(family, socket.SOCK_STREAM)
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((host, self.port))
            listener.listen()
            self.sockets.append(listener)
            self.threads.append(self._spawn(self._accept, listener))

    def asked(self, name=None):
        """The queries for `name`, or for all but the root and canaries."""
        return [query for query in self.seen if (not query.is_probe if name is None else query.name == name)]

    def usual_reply(self, query):
        return query.reply(flags=RA | (AD if self.validates else 0))

    def stop(self):
        self.stopped = True
        for open_socket in self.sockets:
            with contextlib.suppress(OSError):
                open_socket.shutdown(socket.SHUT_RDWR)  # Wakes the thread that waits on it.
        for thread in self.threads:
            thread.join()
        for open_socket in self.sockets:
            open_socket.close()

    @staticmethod
    def _spawn(target, *args):
        thread = threading.Thread(target=target, args=args, daemon=True)
        thread.start()
        return thread

    def _replies(self, query):
        self.seen.append(query)
        replies = self.script(query)
        if replies is None:
            return [self.usual_reply(query)]
        return replies if isinstance(replies, list) else [replies]

    def _send(self, replies, client):
        with contextlib.suppress(OSError):
            for reply in replies:
                self.udp.sendto(reply, client)

    def _serve_udp(self):
        while not self.stopped:
            wire, client = self.udp.recvfrom(512)
            if not wire:
                continue
            query = Query(wire, False, client)
            replies = self._replies(query)
            if seconds := self.delay and self.delay(query):
                threading.Timer(seconds, self._send, (replies, client)).start()
            else:
                self._send(replies, client)

    def _accept(self, listener):
        with contextlib.suppress(OSError):
            while True:
                connection, client = listener.accept()
                self.connections += 1
                self._spawn(self._serve_tcp, connection, client)

    def _serve_tcp(self, connection, client):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            stack.enter_context(connection)
            if self.tls:
                connection = stack.enter_context(self.tls.wrap_socket(connection, server_side=True))
            stream = stack.enter_context(connection.makefile("rb"))
            while len(size := stream.read(2)) == 2 and not self.stopped:
                for reply in self._replies(Query(stream.read(int.from_bytes(size, "big")), True, client)):
                    if reply is HANG_UP:
                        return
                    length = b"" if isinstance(reply, Raw) else len(reply).to_bytes(2, "big")
                    connection.sendall(length + reply)
