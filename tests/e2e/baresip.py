"""Debian's baresip as a SIP phone. It sends all the time, and records what it decodes."""

import array
import itertools
import json
import socket
import wave

from kamailio import SIP_HOST
from lab.network import SITE_HOST
from lab.process import Process
from lab.waiting import PATIENCE_S, wait_until
from nat_router import PRIVATE_HOST
from tones import seconds_of, tone

CONFIG = """module_path /usr/lib/baresip/modules
net_interface {host}
sip_listen {host}:{sip_port}
ctrl_tcp_listen 127.0.0.1:{control_port}
audio_source aufile,{directory}/0.wav
audio_player aubridge,nowhere
audio_alert aubridge,nowhere
snd_path {directory}
module aubridge.so
module aufile.so
module sndfile.so
module_tmp account.so
module_app menu.so
module_app ctrl_tcp.so
"""
WAV_HEADER_SIZE = 44


class Baresip:
    _ports = itertools.count(5200, 10)

    def __init__(self, lab, user, codec_module="g711", rate=8000, account="", settings=(),
                 behind=None):
        """`behind` is a NatRouter."""
        namespace, host = (behind.home, PRIVATE_HOST) if behind else (lab.site, SITE_HOST)
        self.rate, self.uri = rate, f"sip:{user}@example.com"
        self._directory = lab.directory / user
        self._directory.mkdir()
        self._write_tone(0, 0)
        port = next(self._ports)
        config = CONFIG.format(host=host, sip_port=port, control_port=port + 5,
                               directory=self._directory)
        lines = [f"module {codec_module}.so", *settings]
        (self._directory / "config").write_text(config + "".join(f"{each}\n" for each in lines))
        (self._directory / "accounts").write_text(f"<{self.uri}>;regint=0{account}\n")
        self.process = lab.own(Process(namespace, ["baresip", "-f", self._directory]))
        self.process.wait_for_output("baresip is ready")
        with namespace.entered():
            control = lab.own(socket.create_connection(("127.0.0.1", port + 5), PATIENCE_S))
        self._control = lab.own(control.makefile("rwb"))
        self.events = []

    def command(self, name, params=""):
        text = json.dumps({"command": name, "params": params}).encode()
        self._control.write(b"%d:%s," % (len(text), text))
        self._control.flush()
        while "response" not in (reply := self._read()):
            pass
        return reply["data"]

    def dial(self, group):
        """Returns the event that ends the attempt."""
        self.events.clear()
        self.command("dial", f"sip:{group}@{SIP_HOST}")
        return self.wait_for("CALL_ESTABLISHED", "CALL_CLOSED")

    def wait_for(self, *types):
        while not (found := [event for event in self.events if event["type"] in types]):
            self._read()
        return found[0]

    def is_in_a_call(self):
        return "ESTABLISHED" in self.command("listcalls")

    def say(self, pitch_hz, seconds):
        """And then silence."""
        self.command("ausrc", f"aufile,{self._write_tone(pitch_hz, seconds)}")

    def heard(self, pitch_hz):
        """In seconds."""
        decoded = b"".join(file.read_bytes()[WAV_HEADER_SIZE:]
                           for file in self._directory.glob("dump-*-dec.wav"))
        return seconds_of(pitch_hz, array.array("h", decoded[:len(decoded) // 2 * 2]), self.rate)

    def wait_to_hear(self, pitch_hz, seconds):
        wait_until(lambda: self.heard(pitch_hz) >= seconds, f"{self.uri} to hear {pitch_hz} Hz")

    def _write_tone(self, pitch_hz, seconds):
        """baresip hangs up at the end of its file."""
        path = self._directory / f"{pitch_hz}.wav"
        with wave.open(str(path), "wb") as file:
            file.setparams((1, 2, self.rate, 0, "NONE", ""))
            file.writeframes(tone(pitch_hz, seconds, self.rate).tobytes() + bytes(180 * self.rate))
        return path

    def _read(self):
        size = b"".join(iter(lambda: self._control.read(1) or b":", b":"))
        message = json.loads(self._control.read(int(size) + 1)[:-1])
        if "event" in message:
            self.events.append(message)
        return message
