"""A program that runs a command while every loopback packet of its network namespace is held back: `delay.py MS COMMAND…`.

Many kernels lack netem, so the packets are routed into a TUN device, and written back to it when they are due. Unlike a relay
of connections, this delays TCP's acknowledgements too.
"""

import collections
import fcntl
import os
import select
import struct
import subprocess
import sys
import time
from pathlib import Path

DEVICE, MTU = "slow", 9000
# From linux/if_tun.h.
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
# What a process sends is looked up in a table of its own, ahead of the local one. What comes back from the device is not.
ROUTES = f"""
link set lo up
link set {DEVICE} mtu {MTU} txqueuelen 10000 up
route add 127.0.0.0/8 dev {DEVICE} src 127.0.0.1 table 1
rule add pref 2 lookup local
rule del pref 0
rule add pref 1 iif lo lookup 1
"""


def divert() -> int:
    """Returns the descriptor on which the packets come."""
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", DEVICE.encode(), IFF_TUN | IFF_NO_PI))
    for setting in "route_localnet", "accept_local":
        Path("/proc/sys/net/ipv4/conf", DEVICE, setting).write_text("1")
    subprocess.run(["ip", "-batch", "-"], input=ROUTES, text=True, check=True)
    return device


def echo(device: int, seconds: float, pid: int) -> None:
    """Until that process has ended."""
    ending = os.pidfd_open(pid)
    held: collections.deque[tuple[float, bytes]] = collections.deque()
    while True:
        ready = select.select([device, ending], [], [], max(0, held[0][0] - time.monotonic()) if held else None)[0]
        if ending in ready:
            return
        if ready:
            held.append((time.monotonic() + seconds, os.read(device, MTU)))
        while held and held[0][0] <= time.monotonic():
            os.write(device, held.popleft()[1])


def main() -> None:
    if subprocess.check_output(["ip", "-oneline", "address"]):
        sys.exit("error: this would reroute a network that is in use: run it under `unshare --net`")
    device = divert()
    with subprocess.Popen(sys.argv[2:]) as command:
        echo(device, float(sys.argv[1]) / 1000, command.pid)
    sys.exit(command.returncode)


if __name__ == "__main__":
    main()
