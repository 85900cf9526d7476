"""A PulseAudio server that real PortAudio sees as a stereo input. Stopping it is an unplug."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.parts import missing, program, wait_for

DEVICE = "groundwatch_test"
RATE_HZ = 48_000
_ALSA_CONF = Path("/usr/share/alsa/alsa.conf")


class SoundServer:
    """`folder` must have a short path, since a socket goes into it."""

    def __init__(self, folder):
        self._folder = folder
        if not _ALSA_CONF.exists():
            missing("ALSA: sudo apt-get install libasound2-data libasound2-plugins libportaudio2")
        (folder / "alsa.conf").write_text(
            f'pcm.{DEVICE} {{ type pulse; device "vib.monitor"; hint {{ show on; description "test" }} }}\n'
            'pcm.unpaced { type null; hint { show on; description "test" } }\n'
        )
        self.environment = os.environ | {
            "ALSA_CONFIG_PATH": f"{_ALSA_CONF}:{folder / 'alsa.conf'}",
            "HOME": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
            "PULSE_SERVER": f"unix:{folder / 'socket'}",
            "JACK_NO_START_SERVER": "1",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
        }

    @contextmanager
    def _running(self, *words):
        with subprocess.Popen(words, env=self.environment, stderr=subprocess.DEVNULL) as process:
            try:
                yield
            finally:
                process.kill()

    @contextmanager
    def plugged_in(self, frames):
        """Plays float32 frames of two columns into the input."""
        socket, sound = self._folder / "socket", self._folder / "sound.raw"
        socket.unlink(missing_ok=True)
        frames.astype("<f4").tofile(sound)
        layout = [f"rate={RATE_HZ}", "channels=2", "format=float32le", "channel_map=front-left,front-right"]
        with self._running(
            program("pulseaudio", "pulseaudio"),
            *("-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm=yes"),
            *("-L", f"module-null-sink sink_name=vib norewinds=1 {' '.join(layout)}"),
            *("-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"),
        ):
            wait_for(socket.exists, "PulseAudio")
            flags = [f"--{setting.replace('_', '-')}" for setting in layout]
            with self._running(program("pacat", "pulseaudio-utils"), "-d", "vib", "--raw", *flags, sound):
                yield
