"""The `forebay` command. Exit status: 0 done, 2 bad input, 3 nothing feasible, 130 interrupted."""

import sys  # all else is imported where Ctrl-C is caught


def main() -> None:
    try:
        from forebay.cli.interrupts import quiet_interrupts

        with quiet_interrupts():
            _run()
    except KeyboardInterrupt:
        sys.exit(130)


def _run() -> None:
    import atexit
    import contextlib
    import gc
    import logging
    import os

    from forebay.errors import ForebayError, NothingFeasibleError, StudyError

    # Imports, Numba and the optimizers make millions of small objects, which the collector would walk again and again.
    gc.set_threshold(250_000)
    atexit.register(gc.freeze)
    from forebay.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):  # a console that is not UTF-8 still gets every line
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    log = logging.getLogger("forebay")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    try:
        app(prog_name="forebay")
    except ForebayError as error:
        if isinstance(error, StudyError) and len(error.problems) > 1:
            print(f"There are {len(error.problems)} problems.", file=sys.stderr)
        print(error, file=sys.stderr)
        sys.exit(3 if isinstance(error, NothingFeasibleError) else 2)
    except MemoryError:
        sys.exit("There is not enough memory. Use a longer step, a shorter run or fewer workers.")
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or leaving would fail on it again
        print(
            f"{error.filename or 'Output'}: {error.strerror}. Check the path, and that the disk has room.",
            file=sys.stderr,
        )
        sys.exit(2)
