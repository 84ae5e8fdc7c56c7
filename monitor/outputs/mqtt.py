"""Records, state and events on MQTT, at QoS 1."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections import deque
from itertools import islice
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import aiomqtt
import msgspec

from monitor.events import Event
from monitor.outputs.base import Output, host_time
from monitor.report import SCHEMA, Report

HEARTBEAT_S = 5.0
_MOST_WAITING = 2000
_IN_FLIGHT = 10
_FIRST_RETRY_S, _LONGEST_RETRY_S, _FAREWELL_S = 0.5, 10.0, 3.0

log = logging.getLogger(__name__)


class _State(msgspec.Struct, kw_only=True):
    schema: int = SCHEMA
    receiver: str
    time: str
    state: str
    usable: bool
    reasons: list[str]


class _Message(NamedTuple):
    topic: str
    payload: bytes


class MqttOutput(Output):
    def __init__(self, url: str, topic_prefix: str, receiver: str) -> None:
        self._url, self._receiver = urlsplit(url), receiver
        self._broker = self._url.netloc.rpartition("@")[2]
        self._root = f"{topic_prefix}/{receiver}/"
        self._waiting: deque[_Message] = deque()
        self._wake = asyncio.Event()
        self._state = self._no_data()
        self._stopping = False
        self.connected = False
        self.dropped = 0

    async def start(self) -> None:
        self._task = asyncio.create_task(self._keep_connected())

    def on_report(self, report: Report) -> None:
        self._send("epoch", report)
        self._set_state(
            _State(
                receiver=report.receiver,
                time=report.time,
                state=report.state,
                usable=report.usable,
                reasons=report.reasons,
            )
        )

    def on_event(self, event: Event) -> None:
        self._send("event", event)

    def on_silence(self) -> None:
        self._set_state(self._no_data())

    async def stop(self) -> None:
        self.on_silence()  # The retained state must not go on saying "usable".
        self._stopping = True
        self._wake.set()
        await asyncio.wait([self._task], timeout=_FAREWELL_S)
        self._task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self._task
        if unsent := sum(message.topic != "state" for message in self._waiting):
            log.warning("MQTT %s: %d messages were not delivered", self._broker, unsent)

    def _no_data(self) -> _State:
        return _State(
            receiver=self._receiver,
            time=host_time(),
            state="no_data",
            usable=False,
            reasons=["no_data"],
        )

    def _set_state(self, state: _State) -> None:
        changed = (state.state, state.reasons) != (self._state.state, self._state.reasons)
        self._state = state
        if changed and self.connected:
            self._send("state", state)

    def _send(self, topic: str, body: msgspec.Struct) -> None:
        if len(self._waiting) >= _MOST_WAITING:
            epochs = (message for message in self._waiting if message.topic == "epoch")
            self._waiting.remove(next(epochs, self._waiting[0]))
            self.dropped += 1
        self._waiting.append(_Message(topic, msgspec.json.encode(body)))
        self._wake.set()

    async def _keep_connected(self) -> None:
        retry_s, complaint = _FIRST_RETRY_S, ""
        while True:
            try:
                async with self._client() as client:
                    log.info("MQTT %s: connected", self._broker)
                    retry_s, complaint, self.connected = _FIRST_RETRY_S, "", True
                    await self._publish_until_stopped(client)
                return
            except aiomqtt.MqttError as error:
                if str(error) != complaint:
                    log.warning("MQTT %s: %s. Trying again", self._broker, complaint := str(error))
            finally:
                self.connected = False
            if self._stopping:
                return
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _client(self) -> aiomqtt.Client:
        url, secure = self._url, self._url.scheme == "mqtts"
        client = aiomqtt.Client(
            url.hostname or "",
            url.port or (8883 if secure else 1883),
            username=url.username and unquote(url.username),
            password=url.password and unquote(url.password),
            tls_context=ssl.create_default_context() if secure else None,
            will=aiomqtt.Will(self._root + "online", b"false", qos=1, retain=True),
            keepalive=15,
            timeout=10,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = 2 * _IN_FLIGHT
        return client

    async def _publish_until_stopped(self, client: aiomqtt.Client) -> None:
        async def publish(topic: str, payload: bytes) -> None:
            await client.publish(
                self._root + topic, payload, qos=1, retain=topic in ("state", "online")
            )

        clock, heartbeat_at_s = asyncio.get_running_loop().time, 0.0
        # States from before the outage are stale; the present one goes first.
        self._waiting = deque(message for message in self._waiting if message.topic != "state")
        await publish("state", msgspec.json.encode(self._state))
        await publish("online", b"true")
        while self._waiting or not self._stopping:
            if clock() >= heartbeat_at_s:
                if heartbeat_at_s:
                    self._send(
                        "state", self._no_data() if self._state.state == "no_data" else self._state
                    )
                heartbeat_at_s = clock() + HEARTBEAT_S
            self._wake.clear()
            batch = list(islice(self._waiting, _IN_FLIGHT))
            outcomes = await asyncio.gather(*(publish(*m) for m in batch), return_exceptions=True)
            for message, outcome in zip(batch, outcomes, strict=True):
                if outcome is not None:
                    raise outcome
                if self._waiting and self._waiting[0] is message:
                    self._waiting.popleft()
            if not batch:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), heartbeat_at_s - clock())
        await publish("online", b"false")
