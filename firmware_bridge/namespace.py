"""A network of one's own, with nothing in it but a loopback that carries multicast. No robot can hear it."""

import ctypes
import fcntl
import os
import socket
import struct
from pathlib import Path

from capriole_common.errors import InputError

_CLONE_NEWUSER, _CLONE_NEWNET = 0x10000000, 0x40000000
_SIOCADDRT, _SIOCSIFFLAGS = 0x890B, 0x8914
_IFF_UP, _IFF_LOOPBACK, _IFF_MULTICAST = 0x1, 0x8, 0x1000
_RTF_UP = 0x1


def enter_private_network() -> None:
    """There is no way back, and only the calling thread moves: call it in a freshly forked process."""
    libc = ctypes.CDLL(None, use_errno=True)
    user, group = os.getuid(), os.getgid()
    try:
        if libc.unshare(_CLONE_NEWNET):
            if libc.unshare(_CLONE_NEWUSER | _CLONE_NEWNET):
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
            for name, text in (
                ("setgroups", "deny"),
                ("uid_map", f"{user} {user} 1"),
                ("gid_map", f"{group} {group} 1"),
            ):
                Path("/proc/self", name).write_text(text)
        _route_multicast_to_loopback()
    except OSError as error:
        raise InputError(
            f"cannot make a private network ({error.strerror}), and without one a real robot could hear the bus; "
            "run as root, or allow user namespaces (try `unshare -rn true`)"
        ) from None


def _address(text: str) -> bytes:
    return struct.pack("HH4s8x", socket.AF_INET, 0, socket.inet_aton(text))


def _route_multicast_to_loopback() -> None:
    """`ip link set lo up multicast on; ip route add 224.0.0.0/4 dev lo`, for a computer that may have no `ip`."""
    device = ctypes.create_string_buffer(b"lo")
    addresses = (_address("224.0.0.0"), bytes(16), _address("240.0.0.0"))
    route = struct.pack("L16s16s16sHhLPhPLLH0L", 0, *addresses, _RTF_UP, 0, 0, 0, 0, ctypes.addressof(device), 0, 0, 0)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP | _IFF_LOOPBACK | _IFF_MULTICAST))
        fcntl.ioctl(handle, _SIOCADDRT, route)
