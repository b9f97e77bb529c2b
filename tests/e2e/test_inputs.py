"""Containers, encodings, pipes and limits: the ways a list's bytes arrive (docs/input.md)."""
import bz2
import gzip
import io
import json
import lzma
import os
import random
import select
import signal
import subprocess
import tarfile
import time
import zipfile

import pytest

LIST = "a.example\nbücher.example\nc.example\n"
NAMES = ["a.example", "xn--bcher-kva.example", "c.example"]
MANY = "".join(f"n{n}.example\n" for n in range(300)).encode()


def zstd(data):
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def tarred(members):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return out.getvalue()


def flipped(data, offset):
    changed = bytearray(data)
    changed[offset] ^= 4
    return bytes(changed)


COMPRESSORS = {"gzip": gzip.compress, "zstd": zstd, "xz": lzma.compress, "bzip2": bz2.compress}
CONTAINERS = {**COMPRESSORS, "zip": lambda data: zipped({"list": data}),
              "tar.gz": lambda data: gzip.compress(tarred({"list": data}))}


@pytest.fixture
def names(caascan, resolver):
    return lambda *args, **more: [row["name"] for row in caascan.rows("scan", *resolver, *args, **more)]


@pytest.fixture
def failure(caascan, resolver):
    return lambda content, *args: caascan.run("scan", *resolver, *args, stdin=content, status=1).stderr


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_container_is_known_by_content_in_a_file_or_a_pipe(caascan, names, container):
    packed = CONTAINERS[container](LIST.encode())
    assert names(caascan.file("misnamed.txt", packed)) == names(stdin=packed) == NAMES


@pytest.mark.parametrize("compress", COMPRESSORS.values(), ids=COMPRESSORS)
def test_joined_streams_are_one_text(names, failure, compress):
    first, second = compress(LIST.encode()[:12]), compress(LIST.encode()[12:])
    assert names(stdin=first + second) == NAMES
    assert "incomplete" in failure(first + second[:5])
    assert "damaged" in failure(first + flipped(second, 0))


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_cut_or_corrupt_container_fails_and_leaves_no_result(caascan, failure, container):
    packed = CONTAINERS[container](MANY)
    middle = len(packed) // 2
    for damaged in (packed[:middle], packed[:-1], flipped(packed, middle), flipped(packed, -6)):
        assert "standard input" in failure(damaged, "-o", "out.csv")
        assert not (caascan.folder / "out.csv").exists()


def test_a_zip_file_loses_no_member_unseen(failure):
    packed = zipped({"a": "a.example\n", "b": "b.example\n"}, zipfile.ZIP_STORED)
    assert "CRC" in failure(flipped(packed, packed.index(b"b.example")))
    assert "damaged" in failure(flipped(packed, packed.rindex(b"PK\3\4")))
    assert "damaged" in failure(packed + packed)


def test_each_member_and_file_has_a_layout_of_its_own(caascan, resolver):
    members = {"lists/": "", "lists/ä.txt": "a.example", "__MACOSX/lists/._ä.txt": b"\0\5\26\7",
               ".DS_Store": b"\0\0\0\1Bud1", "top.csv.gz": gzip.compress("1,b.example\n".encode("utf-16"))}
    rows = caascan.rows("scan", *resolver, caascan.file("one", zipped(members)), "-",
                        caascan.file("two", '["d.example"]'), stdin="domain\nc.example")
    assert [(row["row"], row["name"]) for row in rows] == [
        (1, "a.example"), (2, "b.example"), (3, "c.example"), (4, "d.example")]


@pytest.mark.parametrize("content, cause", [
    (zipped({"[Content_Types].xml": "<Types/>", "xl/workbook.xml": "<workbook/>"}), "save it as CSV"),
    (zipped({}), "no files"),
    (b"%PDF-1.7\n", "PDF"),
    (b"<!DOCTYPE html>\n<title>404</title>\n", "HTML"),
    (b"-----BEGIN CERTIFICATE-----\n", "caascan certs"),
    (random.Random(1).randbytes(2000), "not text"),
    (LIST.encode("utf-16")[:-1], "incomplete"),
], ids=["xlsx", "empty zip", "pdf", "html", "pem", "noise", "cut utf-16"])
def test_what_is_no_list_is_refused_by_name(failure, content, cause):
    assert cause in failure(content)


def test_containers_nest_four_deep(names, failure):
    packed = LIST.encode()
    for _ in range(4):
        packed = gzip.compress(packed)
    assert names(stdin=packed) == NAMES
    assert "nested" in failure(gzip.compress(packed))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_encodings_and_line_ends_give_the_same_rows(names, encoding, end):
    assert names(stdin=LIST.replace("\n", end).encode(encoding)) == NAMES


@pytest.mark.parametrize("options", [[], ["--encoding", "utf-8"]])
@pytest.mark.parametrize("form", ["{}\n", "{},Plzeň\n", "Jiří <jo@{}>\n", '{{"host":"{}","x":"ř"}}\n', '"{0} {0}"\n'])
def test_only_an_identifier_in_another_encoding_is_invalid(caascan, resolver, form, options):
    content = "".join(map(form.format, ["příklad.example", "a.example"])).encode("cp1250")
    first, *_, last = caascan.rows("scan", *resolver, *options, stdin=content)
    assert (first["kind"], last["name"]) == ("invalid", "a.example") and "--encoding" in first["detail"]


def test_a_broken_code_unit_spoils_only_its_own_row(names):
    assert names(stdin="a.example\n\udc00.example\nb.example\n".encode("utf-16", "surrogatepass")) == [
        "a.example", None, "b.example"]


@pytest.mark.parametrize("encoding", ["utf-16le", "utf-16be"])
def test_utf16_without_a_mark_needs_the_option(names, failure, encoding):
    assert "--encoding" in failure(LIST.encode(encoding))
    assert names("--encoding", encoding, stdin=LIST.encode(encoding)) == NAMES


def test_the_encoding_can_be_given(caascan, resolver, names, failure):
    russian = "пример.рф\n"
    for content in (russian.encode("koi8-r"), russian.encode("utf-16")):  # A mark overrules the option.
        assert names("--encoding", "koi8-r", stdin=content) == ["xn--e1afmkfd.xn--p1ai"]
    assert "--encoding" in caascan.run("scan", *resolver, "--encoding", "klingon", status=2).stderr


@pytest.mark.parametrize("form", ["{}\n", "{}\r", "1,{}\n", "id;domain\n1;{}\n", '{{"domain":"{}"}}\n',
                                  '["{}",', "{}. 60 IN NS ns.example.\n"])
def test_a_lone_row_in_an_open_pipe_is_not_held_back(caascan, resolver, form):
    process = caascan.start("scan", *resolver, "-f", "jsonl", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    os.write(process.stdin.fileno(), form.format("a.example").encode())
    assert select.select([process.stdout], [], [], 20)[0]
    assert json.loads(process.stdout.readline())["name"] == "a.example"


def test_a_pause_after_the_title_does_not_settle_the_layout(caascan, resolver):
    process = caascan.start("scan", *resolver, "-f", "jsonl", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    for piece in (b"Renewals\r", b"\nid;domain\r\n1;b\xc3", b"\xbccher.example\r\n"):
        os.write(process.stdin.fileno(), piece)
        time.sleep(0.3)
    assert json.loads(process.communicate()[0])["name"] == "xn--bcher-kva.example"


def test_a_fifo_is_awaited_and_the_wait_can_be_interrupted(caascan, resolver):
    fifo = caascan.folder / "fifo"
    os.mkfifo(fifo)
    process = caascan.start("scan", *resolver, fifo, stdout=subprocess.DEVNULL)
    time.sleep(0.5)
    process.terminate()
    assert process.wait(20) in (128 + signal.SIGTERM, -signal.SIGTERM)

    process = caascan.start("scan", *resolver, "-f", "jsonl", fifo, stdout=subprocess.PIPE)
    time.sleep(0.3)
    fifo.write_text("a.example\n")
    assert json.loads(process.communicate()[0])["name"] == "a.example"


@pytest.mark.parametrize("before, after", [
    ("a.example\n", "\nb.example\n"),
    ('1,a.example\n2,"', '"\n3,b.example\n'),
    ('["a.example","', '","b.example"]'),
], ids=["list", "table", "json"])
def test_a_gigabyte_record_is_one_row_in_little_memory(caascan, resolver, before, after):
    bomb = gzip.compress(before.encode()) + gzip.compress(b"x" * 2**24) * 64 + gzip.compress(after.encode())
    # A child of this process would inherit its peak.
    done = subprocess.run(["time", "-f", "%M", *caascan.command("scan", *resolver, "-f", "jsonl", "-q")], input=bomb,
                          capture_output=True, check=True)
    assert int(done.stderr.split()[-1]) < 256 * 1024
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert [row["name"] or row["reason"] for row in rows] == ["a.example", "too_long", "b.example"]


def test_a_record_may_have_exactly_64_kib(names):
    lines = ["a.example".rjust(size) for size in (2**16, 2**16 + 1)]
    assert names(lines=lines) == ["a.example", None]
