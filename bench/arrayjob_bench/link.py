"""Runs a command in a network namespace of its own, where all its processes share one slow loopback link."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from . import delay

SCRIPT = """
device=$1 rate=$2 counters=$3 PATH=$PATH:/usr/sbin:/sbin
shift 3
ip link set lo up && tc qdisc add dev "$device" root tbf rate "$rate" burst 256kb latency 50ms || exit
"$@" && cat /proc/net/dev >"$counters"
"""


@dataclass(frozen=True)
class SlowLink:
    megabits: int
    # Where the kernel's counts are left.
    counters: Path
    round_trip_ms: int = 0

    @property
    def _device(self) -> str:
        return delay.DEVICE if self.round_trip_ms else "lo"

    @property
    def prefix(self) -> list[str]:
        """What goes before the command."""
        delayed = [sys.executable, "-I", delay.__file__, str(self.round_trip_ms / 2)] if self.round_trip_ms else []
        slowed = ["sh", "-c", SCRIPT, "sh", self._device, f"{self.megabits}mbit", str(self.counters)]
        return ["unshare", "--map-root-user", "--net", *delayed, *slowed]

    def check(self) -> None:
        tried = subprocess.run([*self.prefix, "true"], capture_output=True, text=True, check=False)
        if tried.returncode:
            needs = "iproute2, root or user namespaces, and for a delay /dev/net/tun"
            sys.exit(f"error: slowing a link needs {needs}: {tried.stderr.strip()}")

    def carried_bytes(self) -> int:
        """All that crossed the link during the last command, with the packets' headers."""
        return int(self.counters.read_text().partition(f"{self._device}:")[2].split()[0])
