"""Runs the command, and turns its JSON logs into Python's logs and exceptions."""

import json
import logging
import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path

from ._errors import Error, error_of

LOG = logging.getLogger("gustflow")


@cache
def binary() -> Path:
    """The one that was installed with this package, whatever the PATH holds."""
    for file in metadata.files("gustflow") or []:
        if file.name in ("gustflow", "gustflow.exe"):
            return Path(str(file.locate()))
    raise Error("the package has lost its `gustflow` command; install it again")


@dataclass
class Ended:
    printed: str = ""
    folder: Path = Path()
    is_published: bool = False
    complaints: list[str] = field(default_factory=list)

    def hear(self, line: str) -> None:
        if not line.startswith("{"):
            self.complaints.append(line.rstrip())
            return
        event = json.loads(line)
        if "exit_code" in event:
            self.complaints.append(event["message"])
        elif event["message"] == "published":
            self.folder = Path(event["folder"]).resolve()
            self.is_published = True
        else:
            level = logging.INFO if event["level"] == "INFO" else logging.WARNING
            LOG.log(level, "%s", f"{event.get('stage', '')} {event['message']}".lstrip())

    def error(self, exit_code: int) -> Error:
        error = error_of(exit_code, "\n".join(self.complaints))
        if self.is_published and (self.folder / "summary.json").exists():
            error.summary = json.loads((self.folder / "summary.json").read_bytes())
        return error


def call(arguments: Sequence[str | os.PathLike[str]], given: str = "") -> Ended:
    """`given` is its standard input. Any exception here, as from Ctrl-C, ends the command too."""
    ended = Ended()
    with tempfile.TemporaryFile() as stdin, tempfile.TemporaryFile() as stdout:
        stdin.write(given.encode())
        stdin.seek(0)
        command = [binary(), "--log=json", *arguments]
        with subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE) as child:
            try:
                for line in child.stderr or []:
                    ended.hear(line.decode(errors="replace"))
                child.wait()
            except BaseException:
                child.kill()
                child.wait()
                raise
        stdout.seek(0)
        ended.printed = stdout.read().decode()
    if child.returncode:
        raise ended.error(child.returncode)
    return ended
