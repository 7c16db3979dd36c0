"""The command, with a wall time that counts pauses. So a test need not race the real clock."""

from types import SimpleNamespace

from largen.batch.farm import stopping
from largen.batch.farm.worker import Worker
from largen.cli import main

pauses = []


def pause(self, work, plain=Worker.pause):
    pauses.append(None)
    plain(self, work)


if __name__ == "__main__":
    Worker.pause, stopping.time = pause, SimpleNamespace(monotonic=pauses.__len__)
    raise SystemExit(main())
