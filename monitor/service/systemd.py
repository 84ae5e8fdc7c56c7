"""The few lines of the sd_notify protocol."""

import asyncio
import contextlib
import os
import socket


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.setblocking(False)
            line.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def keep_alive() -> None:
    """Ready does not wait for a receiver, which may be unplugged for days. The watchdog is fed
    from the event loop, so it starves if that hangs."""
    notify("READY=1")
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    try:
        while True:
            await asyncio.sleep(int(timeout_us) / 3e6 if timeout_us.isdigit() else 3600)
            notify("WATCHDOG=1")
    finally:
        notify("STOPPING=1")
