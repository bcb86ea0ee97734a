"""A local worker process: it reads pickled jobs from standard input and answers on standard output."""

import logging
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO


def serve() -> None:
    """Do jobs until the input ends. It is watched even during a job, so a worker never outlives its parent."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not pass for an answer
    logging.basicConfig(format="note: %(message)s")
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            threading.Thread(target=_answer, args=(answers, *pickle.load(sys.stdin.buffer))).start()
    os._exit(0)


def _answer(answers: BinaryIO, function: Callable[..., Any], arguments: tuple, keywords: dict[str, Any]) -> None:
    try:
        answer = pickle.dumps((function(*arguments, **keywords), None), pickle.HIGHEST_PROTOCOL)
    except BaseException as error:
        portable = error if type(error).__module__.startswith(("edpc.", "builtins")) else RuntimeError(repr(error))
        answer = pickle.dumps((None, portable))
    with suppress(BrokenPipeError):
        answers.write(answer)
        answers.flush()


if __name__ == "__main__":
    serve()
