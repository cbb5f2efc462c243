"""The options, in the form that the native module takes."""

import operator
import os
from typing import Any, NamedTuple

from ._errors import InputError
from ._operands import Product


class Settings(NamedTuple):
    threads: int | None
    memory_limit: int | None
    scratch: str | None
    in_core: bool
    tolerance: float | None = None
    max_iterations: int | None = None
    seed: int = 0
    verify: bool | None = None
    preconditioner: str | Product = "auto"
    shifted_solve: Any = None
    inertia: bool = False


def resources(
    threads: int | None, memory_limit: int | None, scratch: str | os.PathLike[str] | None, in_core: bool
) -> Settings:
    return Settings(
        None if threads is None else whole(threads, "threads"),
        None if memory_limit is None else whole(int(memory_limit), "memory_limit"),
        None if scratch is None else os.fsdecode(scratch),
        bool(in_core),
    )


def whole(number: int, name: str) -> int:
    if not 0 <= operator.index(number) < 2**64:
        raise InputError(f"{name} cannot be {number}")
    return operator.index(number)
