"""Hosts on one machine: network namespaces joined by a bridge, with a delay on every link.

It needs root, and Debian's iproute2, vde-switch and vde-wirefilter. Nothing is routed out of it.
"""

import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path


class Network:
    """Makes the hosts on entry. On exit it ends what it started, and removes them."""

    def __init__(self, hosts, delay_ms, folder):
        self.addresses = {host: f"10.213.0.{n}" for n, host in enumerate(hosts, 1)}
        self.delay_ms = delay_ms
        self.folder = Path(folder)
        self._made = []
        self._started = []

    def __enter__(self):
        try:
            self._add_namespace("switch")
            self._ip("switch", "link add lan up type bridge")
            for host in self.addresses:
                self._add_host(host)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self._started:
            self.stop(process)
        for namespace in self._made:
            subprocess.run(["ip", "netns", "delete", namespace], check=False)

    def on(self, host, *command):
        """Return the words that run a command on a host."""
        return ["ip", "netns", "exec", self._namespace(host), *map(str, command)]

    def start(self, host, log, *command, **options):
        """Start a command on a host, with its output in the file ``log`` of the folder."""
        with open(self.folder / log, "a") as file:
            process = subprocess.Popen(
                self.on(host, *command), stdout=file, stderr=file, process_group=0, **options
            )
        self._started.append(process)
        return process

    def stop(self, process):
        """End a process that `start` began, with its children."""
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def connect(self, host, connected):
        """Cut a host off or let it back. Its packets just vanish, so no peer is told."""
        self._ip("switch", f"link set b-{host} {'master lan' if connected else 'nomaster'}")

    def _add_host(self, host):
        """Join host - bridge - tap a - delay - tap b - the common bridge."""
        self._add_namespace(host)
        for words in (
            f"link add v-{host} type veth peer name eth0 netns {self._namespace(host)}",
            f"link add br-{host} up type bridge",
            f"tuntap add a-{host} mode tap",
            f"tuntap add b-{host} mode tap",
            f"link set v-{host} up master br-{host}",
            f"link set a-{host} up master br-{host}",
            f"link set b-{host} up master lan",
        ):
            self._ip("switch", words)
        self._ip(host, f"address add {self.addresses[host]}/24 dev eth0")
        self._ip(host, "link set eth0 up")
        hub = self.folder / f"hub-{host}"
        quiet = {"stdin": subprocess.PIPE}
        self.start(
            "switch",
            "links.log",
            "vde_switch",
            "--hub",
            "--tap",
            f"a-{host}",
            "--sock",
            hub,
            **quiet,
        )
        wait_for((hub / "ctl").exists, "a link")
        wire = ("-v", f"{hub}:tap://b-{host}", "-d", self.delay_ms / 2)  # a packet crosses two
        self.start("switch", "links.log", "wirefilter", *wire, **quiet)

    def _add_namespace(self, name):
        subprocess.run(["ip", "netns", "add", self._namespace(name)], check=True)
        self._made.append(self._namespace(name))
        self._ip(name, "link set lo up")

    def _namespace(self, name):
        return f"multigibbs-{os.getpid()}-{name}"

    def _ip(self, name, words):
        subprocess.run(["ip", "-n", self._namespace(name), *words.split()], check=True)


def wait_for(condition, what, seconds=600):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(f"Gave up waiting for {what}.")
        time.sleep(0.05)
