"""From a clone to a first result, and to a package that works when the clone is gone."""
import os
import re
import shutil
import subprocess

import pytest

from servers import ROOT

pytestmark = pytest.mark.release_only


def run(*command, **more):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **more).stdout


def test_quickstart_refuses_an_old_system_before_it_installs_anything(tmp_path):
    release, calls = tmp_path / "os-release", tmp_path / "calls"
    release.write_text('ID=ubuntu\nVERSION_ID="22.04"\n')
    for name in ("apt-get", "sudo", "cmake"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} >>"{calls}"\nexit 1\n')
        (tmp_path / name).chmod(0o755)
    done = subprocess.run([ROOT / "quickstart"], capture_output=True, text=True,
                          env={**os.environ, "OS_RELEASE": str(release), "PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert done.returncode == 1 and "Ubuntu 24.04" in done.stderr and not calls.exists()


def test_quickstart_then_install_and_package(tmp_path, resolver):
    source = shutil.copytree(ROOT, tmp_path / "a checkout", ignore=shutil.ignore_patterns("build", ".git"))
    rows = run(source / "quickstart", cwd=tmp_path).splitlines()
    assert len(rows) == 8
    shown = re.search(r"^\$ \./quickstart \| (.*?)\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)
    assert run("sh", "-c", shown[1], input="\n".join(rows)) == shown[2]
    assert run(source / "quickstart", "--version").startswith("caascan ")

    run("cmake", "--install", source / "build", "--prefix", "/usr",
        env={**os.environ, "DESTDIR": str(tmp_path / "installed")})
    run("cpack", "-G", "DEB", "-B", tmp_path, cwd=source / "build")
    package, = tmp_path.glob("caascan_*.deb")
    run("dpkg-deb", "--extract", package, tmp_path / "unpacked")
    shutil.rmtree(source)

    depends = run("dpkg-deb", "--field", package, "Depends")
    for library in ("ares2", "libevent", "zlib1g", "libidn2", "libarchive", "libssl3",
                    "libjansson", "libxxhash", "libunistring", "libunbound", "libpsl"):
        assert library in depends
    for usr in (tmp_path / "installed/usr", tmp_path / "unpacked/usr"):
        for path in ("man/man1/caascan.1", "bash-completion/completions/caascan", "zsh/vendor-completions/_caascan",
                     "doc/caascan/rules.md"):
            assert (usr / "share" / path).is_file()
        program = usr / "bin/caascan"
        assert run(program, "scan", *resolver, usr / "share/doc/caascan/examples/list.txt.gz").count("\n") == 8
        run(usr / "bin/caascan-nightly", usr / "share/doc/caascan/examples/list.txt.gz", usr / "nights", *resolver,
            env={**os.environ, "PATH": "/usr/bin:/bin"})
        assert (usr / "nights/latest/scan.csv.gz.sha256").is_file()
        elf = run("readelf", "--wide", "--program-headers", "--dynamic", "--dyn-syms", program)
        assert all(mark in elf for mark in (" PIE", "GNU_RELRO", "BIND_NOW", "__stack_chk_fail", "printf_chk"))
        assert "RUNPATH" not in elf
