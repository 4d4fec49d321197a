"""Starting SUMO and making sure that it ends."""

import io
import os
import subprocess
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, Literal

from ...controllers.errors import InputError, StringwiseError
from ...sumo_networks.gui_settings import GuiLaunch
from ...sumo_networks.programs import (
    SumoError,
    SumoRefusalError,
    complaints,
    plain_path,
    prefix_into,
    program,
)
from ...sumo_networks.xml_files import read

Backend = Literal["libsumo", "traci"]

_EXIT_SECONDS = 20.0  # for SUMO to finish its output files
_QUIT_SECONDS = 3.0  # for it to go, once it has dropped the connection or been told to


class WindowClosedError(StringwiseError):
    """sumo-gui went away without a complaint. The message says how."""


@contextmanager
def open_sumo(config: Path, options: Sequence[str], backend: Backend) -> Iterator[Any]:
    """Run SUMO on `config` and yield its TraCI interface. What it prints goes to console.log."""
    if backend not in ("libsumo", "traci"):
        raise InputError(f"unknown backend '{backend}'. Choose libsumo or traci.")
    log = _new_log(config)
    start = _in_process if backend == "libsumo" else _headless
    loaded = False
    try:
        with _arguments(config, options) as arguments, start(arguments, log) as sumo:
            loaded = True
            yield sumo
    except Exception as error:
        if not is_sumo_error(error):
            raise
        said = complaints(_read(log))
        reason = said if said.startswith("Error") else str(error)
        if str(error) not in reason and backend == "libsumo" and str(error) != "Process Error":
            reason += f"\n{error}"
        if loaded:
            raise SumoError(f"SUMO failed during the run. {reason}") from None
        raise SumoRefusalError(f"SUMO did not start. {reason}") from None


@contextmanager
def open_sumo_gui(launch: GuiLaunch) -> Iterator[tuple[Any, "subprocess.Popen[bytes]"]]:
    """Likewise for sumo-gui, with its process. Raises WindowClosedError if the user ends it."""
    with _arguments(launch.config, launch.options) as arguments:
        yield from _in_window(launch, arguments)


def _in_window(
    launch: GuiLaunch, arguments: list[str]
) -> Generator[tuple[Any, "subprocess.Popen[bytes]"]]:
    log = _new_log(launch.config)
    process, port = _launch("sumo-gui", arguments, log)
    loaded = False
    try:
        with _over_socket(process, port) as sumo:
            loaded = True
            yield sumo, process
    except Exception as error:
        if not is_sumo_error(error):
            raise
        printed, status = _read(log), process.returncode
        said = complaints(f"{_read(launch.error_log)}\n{printed}")
        reason = said if said.startswith("Error") else str(error)
        if loaded and (status == 1 or type(error).__name__ == "TraCIException"):
            raise SumoError(f"SUMO failed during the run. {reason}") from None
        if loaded:
            ended = f"sumo-gui was ended, with exit status {status},"
            raise WindowClosedError(ended if status else "the window was closed") from None
        if "unable to open display" in printed:
            raise no_display(f"cannot open '{os.environ.get('DISPLAY')}'") from None
        if "OpenGL" in printed or "GLX" in printed:
            raise no_display("this one has no OpenGL, which Mesa would provide") from None
        if not status:
            raise SumoError("sumo-gui closed before the run began.") from None
        raise SumoRefusalError(f"SUMO did not start. {said or reason}") from None


def libsumo_is_busy() -> bool:
    return "libsumo" in sys.modules and sys.modules["libsumo"].isLoaded()


def no_display(reason: str) -> InputError:
    fix = (
        "Install XQuartz, and log in again"
        if sys.platform == "darwin"
        else "Run it on a desktop, or connect with ssh -X. To record on a server, install Xvfb "
        "and put xvfb-run -a before the command"
    )
    return InputError(
        f"sumo-gui needs a display, and {reason}. {fix}. Without --gui and --record, the run "
        "needs none and gives the same results."
    )


@contextmanager
def _arguments(config: Path, options: Sequence[str]) -> Iterator[list[str]]:
    quiet = [] if any(o.startswith("--no-step-log") for o in options) else ["--no-step-log"]
    with plain_path(config.parent) as folder:
        arguments = ["-c", str(folder / config.name), *options, *quiet]
        for prefix in read(config).iterfind("output-prefix"):
            own = prefix.get("value", "").removeprefix(prefix_into(config.parent.resolve()))
            arguments += ["--output-prefix", prefix_into(folder) + own]
        yield arguments


def _new_log(config: Path) -> Path:
    log = config.parent / "console.log"
    log.write_bytes(b"")
    return log


def _read(log: Path) -> str:
    return log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""


def is_sumo_error(error: Exception) -> bool:
    # libsumo and traci each have their own classes under these names.
    return type(error).__name__ in ("TraCIException", "FatalTraCIError", "_SumoEnded")


class _SumoEnded(Exception):
    pass


@contextmanager
def _in_process(arguments: list[str], log: Path) -> Iterator[Any]:
    with redirect_stdout(io.StringIO()):  # the import may print a notice about pyarrow
        import libsumo

    if libsumo.isLoaded():
        raise SumoError(
            "libsumo already runs a simulation in this process, and can run only one. "
            "Close that one, or use the traci backend."
        )
    with _native_output_to(log):
        try:
            libsumo.start(["sumo", *arguments])
            if not libsumo.isLoaded():
                raise _SumoEnded("it ended without starting a simulation; check its options")
            yield libsumo
        finally:
            with suppress(Exception):
                libsumo.close()


@contextmanager
def _native_output_to(log: Path) -> Iterator[None]:
    """Send what C++ code writes to standard output and error into `log`, but not Python's."""
    streams = {1: sys.stdout, 2: sys.stderr}
    for stream in streams.values():
        stream.flush()
    saved = {number: os.dup(number) for number in streams}
    detours = {
        number: open(saved[number], "w", 1, stream.encoding, "replace", closefd=False)  # noqa: SIM115
        for number, stream in streams.items()
        if _descriptor(stream) == number
    }
    sys.stdout, sys.stderr = detours.get(1, sys.stdout), detours.get(2, sys.stderr)
    try:
        with log.open("ab") as file:
            for number in streams:
                os.dup2(file.fileno(), number)
        yield
    finally:
        sys.stdout, sys.stderr = streams[1], streams[2]
        for detour in detours.values():
            detour.close()
        for number, original in saved.items():
            os.dup2(original, number)
            os.close(original)


def _descriptor(stream: Any) -> int | None:
    try:
        return stream.fileno()
    except (AttributeError, OSError, ValueError):
        return None


def _headless(arguments: list[str], log: Path) -> AbstractContextManager[Any]:
    return _over_socket(*_launch("sumo", arguments, log))


def _launch(name: str, arguments: list[str], log: Path) -> tuple["subprocess.Popen[bytes]", int]:
    from sumolib.miscutils import getFreeSocketPort

    port = getFreeSocketPort()
    with log.open("ab") as file:
        process = subprocess.Popen(
            [program(name), *arguments, "--remote-port", str(port)],
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
        )
    assert port is not None
    return process, port


@contextmanager
def _ending_with_us(process: "subprocess.Popen[bytes]") -> Iterator[None]:
    """If we are killed before we connect, SUMO would wait for ever, on all interfaces."""
    if os.name != "posix":
        yield
        return
    # The pipe closes when this process ends, however it does.
    command = ["/bin/sh", "-c", f"read _ || kill -9 {process.pid}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as guard:
        try:
            yield
        finally:
            guard.kill()


@contextmanager
def _over_socket(process: "subprocess.Popen[bytes]", port: int) -> Iterator[Any]:
    connection = None
    in_step = True
    try:
        with _ending_with_us(process):
            import traci.main  # noqa: F401  gives a connection its domains, also under LIBSUMO_AS_TRACI
            from traci.connection import Connection

            while connection is None:
                if process.poll() is not None:
                    raise _SumoEnded(f"it ended at once, with exit status {process.returncode}")
                try:
                    connection = Connection("127.0.0.1", port, process, None, True)
                except OSError:
                    time.sleep(0.02)
        connection.getVersion()  # SUMO listens first and loads its files afterwards
        yield connection
    except KeyboardInterrupt:
        in_step = False  # a reply may be half read, so no further command can be trusted
        raise
    except ConnectionError as error:
        raise _SumoEnded(f"the connection to it was lost ({error})") from None
    finally:
        patience = _QUIT_SECONDS
        if connection is not None and in_step:
            with suppress(Exception):
                connection.getVersion()  # closing a dropped connection would succeed too
                patience = _EXIT_SECONDS
            with suppress(Exception):
                connection.close(wait=False)
        else:
            process.terminate()
        try:
            process.wait(patience)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
