"""Runs a ccx on a deck, in a directory of its own."""

import hashlib
import os
import re
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

CCX_VARIABLES = ("CCX_", "OMP_", "NUMBER_OF_CPUS")


@dataclass(frozen=True)
class Run:
    directory: Path

    def file(self, extension: str) -> Path:
        return self.directory / f"job.{extension}"

    @property
    def log(self) -> str:
        return self.file("log").read_text(errors="replace")

    @property
    def status(self) -> int:
        return int(self.file("status").read_text())

    @property
    def seconds(self) -> float:
        return float(self.file("seconds").read_text())

    @property
    def slrf_unknowns(self) -> list[int]:
        """One entry for each eigenproblem that slrf solved."""
        return [int(order) for order in re.findall(r"^ slrf \S+: \d+ modes of (\d+) ", self.log, re.MULTILINE)]

    @property
    def fallbacks(self) -> list[str]:
        return re.findall(r"^ slrf: falling back to ARPACK: (.*)", self.log, re.MULTILINE)

    @property
    def spooles_factorisations(self) -> int:
        return self.log.count("Factoring the system of equations")


def run(ccx: Path, deck: str, directory: Path, variables: dict[str, str]) -> Run:
    shutil.rmtree(directory, ignore_errors=True)
    directory.mkdir(parents=True)
    result = Run(directory)
    result.file("inp").write_text(deck, encoding="latin-1")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(CCX_VARIABLES)}
    start = time.perf_counter()
    with result.file("log").open("w") as log:
        process = subprocess.run(
            [ccx, "job"], cwd=directory, env=environment | variables, stdout=log, stderr=log, timeout=900
        )
    result.file("seconds").write_text(str(time.perf_counter() - start))
    result.file("status").write_text(str(process.returncode))
    return result


def cached_run(ccx: Path, deck: str, directory: Path, variables: dict[str, str]) -> Run:
    """Runs again only if the program, a preloaded library, the deck or the variables have changed."""
    programs = [ccx, *map(Path, variables.get("LD_PRELOAD", "").split())]
    key = hashlib.sha256(b"".join(map(Path.read_bytes, programs)) + repr((deck, variables)).encode()).hexdigest()
    stamp = Run(directory).file("key")
    if not stamp.exists() or stamp.read_text() != key:
        run(ccx, deck, directory, variables)
        stamp.write_text(key)
    return Run(directory)
