"""A run harms neither what it reads nor what it has finished, and a private result stays private."""
import errno
import os
import struct
import subprocess

import pytest

from pki import authority
from servers import wait_until

LIST = "a.example\n"
WRITTEN = ["r.csv", "r.csv.part", "r.csv.checkpoint", "r.csv.checkpoint.part", "s.json", "s.json.part"]
OUTPUTS = ["-o", "r.csv", "--summary", "s.json"]
ACL = "system.posix_acl_access"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def assert_refused(caascan, *command, cause="input"):
    before = contents(caascan.folder)
    assert cause in caascan.run(*command, status=2).stderr
    assert contents(caascan.folder) == before


@pytest.mark.parametrize("name", WRITTEN)
def test_an_input_is_never_written_under_any_of_its_names(caascan, resolver, name):
    path = caascan.file(name, LIST)
    (caascan.folder / "soft").symlink_to(name)
    os.link(path, caascan.folder / "hard")
    for source in (name, f"../{caascan.folder.name}/{name}", "soft", "hard"):
        assert_refused(caascan, "scan", *resolver, *OUTPUTS, source)
    with open(path) as source:
        assert caascan.start("scan", *resolver, *OUTPUTS, stdin=source).wait() == 2
    path.unlink()
    path.symlink_to("hard")
    assert_refused(caascan, "scan", *resolver, *OUTPUTS, "hard")


@pytest.mark.parametrize("option", ["--ca-file", "--chain", "--crl", "--resolvers-file", "--tls-ca", "--tls-cert",
                                    "--tls-key", "--perspectives", "--ccadb"])
def test_neither_is_a_file_that_an_option_names(caascan, option):
    root = authority("Root")
    content = {"--crl": root.crl(), "--resolvers-file": "tls://127.0.0.1:9#a", "--tls-key": root.private_key(),
               "--perspectives": "a RIPE 127.0.0.2:9\nb ARIN 127.0.0.3:9\n",
               "--ccadb": "Subject,Subject Key Identifier (Hex),Recognized CAA Domains\nCN=A,01,ca.example\n"}
    needs = {"--tls-key": ["--tls-cert", "c"], "--crl": ["--ca-file", "c"],
             "--perspectives": ["--issuer", "ca.example"]}.get(option, [])
    for name in WRITTEN:
        path = caascan.file(name, content.get(option, root.pem))
        assert_refused(caascan, "certs", "-r", "tls://127.0.0.1:9#a", "--smimea", *needs, option, name, *OUTPUTS,
                       caascan.file("c", root.pem))
        path.unlink()


def test_the_files_of_the_built_in_resolver_are_inputs_but_the_word_none_is_not(caascan, signed_tree):
    options, source = signed_tree([]).iterative, caascan.file("list", LIST)
    for option in ("--root-hints", "--trust-anchor"):
        assert_refused(caascan, "scan", *options, "-o", options[options.index(option) + 1], source)
    caascan.run("scan", *options, "--trust-anchor", "none", "-o", "none", source)


def test_working_files_stand_beside_the_end_of_a_link(caascan, resolver):
    (caascan.folder / "link.csv").symlink_to("r.csv")
    assert_refused(caascan, "scan", *resolver, "-o", "link.csv", caascan.file("r.csv.part", LIST))


def test_stored_results_are_inputs_too(caascan, resolver):
    caascan.run("scan", *resolver, "-f", "csv", "-o", "r.part", stdin=LIST)
    assert_refused(caascan, "report", "-o", "r", "r.part")
    assert_refused(caascan, "diff", "-o", "r", "r.part", "r.part")
    assert_refused(caascan, "trend", "-o", "r", "r.part")
    assert_refused(caascan, "report", "-o", "missing", "missing.part")
    for names in ("cas", "cas.part"):
        assert_refused(caascan, "report", "--ca-names", caascan.file(names, "CA Owner,Recognized CAA Domains\n"),
                       "-o", "cas", "r.part")


def test_standard_output_is_not_appended_to_an_input(caascan, resolver):
    source = caascan.file("list", LIST)
    with open(source, "a") as output:
        assert "both input and output" in caascan.run("scan", *resolver, source, stdout=output, status=2).stderr
    assert source.read_text() == LIST
    caascan.run("scan", *resolver, "-o", os.devnull, "--summary", "/dev/../dev/null", os.devnull)


@pytest.mark.parametrize("output, summary", [
    *(("r.csv", f"./{name}") for name in WRITTEN[:4]), ("s.json.part", "s.json"), ("r.csv", "link")])
def test_the_result_and_the_summary_share_no_file(caascan, resolver, output, summary):
    (caascan.folder / "link").symlink_to("r.csv.checkpoint")
    assert_refused(caascan, "scan", *resolver, "-o", output, "--summary", summary, caascan.file("list", LIST),
                   cause="would both write")


def test_a_link_in_the_place_of_a_working_file_is_not_written_through(caascan, resolver):
    other = caascan.file("other", "precious")
    for link in (os.symlink, os.link):
        link(other, caascan.folder / "r.csv.part")
        assert "r.csv.part" in caascan.run("scan", *resolver, "-o", "r.csv", stdin=LIST, status=1).stderr
        (caascan.folder / "r.csv.part").unlink()
    assert other.read_text() == "precious"


def test_finished_rows_stay_when_the_summary_cannot_be_written(caascan, resolver):
    done = caascan.run("scan", *resolver, "-o", "r.csv", "--summary", "/dev/full", stdin=LIST, status=1)
    assert "stay in r.csv.part" in done.stderr
    caascan.run("scan", "-r", "127.0.0.1:9", "-o", "r.csv", stdin=LIST, status=1)  # It has no row to replace them.
    assert "a.example" in (caascan.folder / "r.csv.part").read_text()


def permissions(path):
    status = path.stat()
    return status.st_mode & 0o777, status.st_gid, os.getxattr(path, ACL) if ACL in os.listxattr(path) else None


def let_one_user_read(path, attribute):
    """user::rw- user:1234:r-- group::--- mask::r-- other::---, as in linux/posix_acl_xattr.h."""
    entries = [(1, 6, -1), (2, 4, 1234), (4, 0, -1), (0x10, 4, -1), (0x20, 0, -1)]
    try:
        os.setxattr(path, attribute, struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries))
    except OSError as error:
        assert error.errno in (errno.ENOTSUP, errno.EINVAL)
        pytest.skip("access control lists are not to be had here")


@pytest.mark.parametrize("mode, acl", [(0o600, None), (0o440, None), (0o666, None), (0o640, "file"), (0o640, "folder")])
def test_the_new_file_and_its_working_files_have_the_old_ones_readers(caascan, resolver, mode, acl):
    source = caascan.file("list", "".join(f"n{n}.example\n" for n in range(2000)))
    output = caascan.file("r.csv", "old")
    output.chmod(mode)
    if os.getuid() == 0:
        os.chown(output, 12, 34)
    if acl:
        let_one_user_read(*((output, ACL) if acl == "file" else (caascan.folder, "system.posix_acl_default")))
    old, owner = permissions(output), output.stat().st_uid

    command = ["scan", *resolver, "--resume", "-o", "r.csv", source]
    process = caascan.start(*command, "--rate", 100, stderr=subprocess.DEVNULL)
    wait_until((caascan.folder / "r.csv.checkpoint").exists, "a checkpoint")
    process.terminate()
    process.wait()
    for name in ("r.csv.part", "r.csv.checkpoint"):
        assert permissions(caascan.folder / name) == (mode | 0o600, *old[1:])
    assert "resuming" in caascan.run(*command).stderr
    assert (permissions(output), output.stat().st_uid) == (old, owner)


def test_a_first_result_follows_the_umask(caascan, resolver):
    caascan.run("scan", *resolver, "-o", "r.csv", stdin=LIST, umask=0o027)
    assert permissions(caascan.folder / "r.csv")[0] == 0o640


def test_an_openssl_without_sha_256_is_a_failure_and_no_row(caascan, scripted):
    settings = caascan.file("openssl.cnf", "openssl_conf = a\n[a]\nproviders = b\n[b]\nnull = c\n[c]\nactivate = 1\n")
    done = caascan.run("check", *scripted(validates=True).options, "--smimea", "a@b.example", status=1,
                       env={**os.environ, "OPENSSL_CONF": str(settings)})
    assert "SHA-256" in done.stderr and b"_smimecert" not in done.stdout
