"""A Python that has imported qcyc once, and forks for each example, so none waits for imports.

`python warm.py serve` starts it. `python -S warm.py qcyc ARGUMENTS` and `... python CODE` then act
as the program and as `python -c`, in the caller's folder and environment and on its streams.
"""

import marshal
import os
import socket
import sys

ADDRESS = os.environ["WARM_PYTHON"]


def ask(arguments):
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(ADDRESS)
        socket.send_fds(server, [b"."], [0, 1, 2])
        server.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))
        server.shutdown(socket.SHUT_WR)
        return int(server.recv(8) or 1)


def run(program, *arguments):
    """The exit status."""
    from qcyc.cli import main

    try:
        if program == "qcyc":
            sys.argv = [program, *arguments]
            main(prog_name=program)
        else:
            sys.argv = ["-c"]
            sys.path[0] = ""
            sys.modules["__main__"] = example = type(sys)("__main__")
            exec(compile(arguments[0], "<example>", "exec"), vars(example))
    except SystemExit as end:
        return end.code or 0
    except BaseException:
        sys.excepthook(*sys.exc_info())
        return 1
    return 0


def answer(client):
    import atexit

    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    arguments, folder, environment = marshal.loads(client.makefile("rb").read())
    os.chdir(folder)
    os.environ.update(environment)
    status = run(*arguments)
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    client.sendall(str(status).encode())


def serve():
    import gc
    import importlib
    import pkgutil
    import tempfile
    from pathlib import Path

    from numba.core.registry import cpu_target

    import qcyc
    from qcyc import plots

    gc.disable()
    for module in pkgutil.walk_packages(qcyc.__path__, "qcyc."):
        if module.name != "qcyc.__main__":
            importlib.import_module(module.name)
    cpu_target.target_context.refresh()
    with tempfile.TemporaryDirectory() as folder:  # a first figure loads fonts and parsers
        kept = Path(__file__).parents[1] / "results" / "format_1" / "1.0.0" / "spectrum.h5"
        plots.plot(qcyc.load(kept), Path(folder, "figure.png"))
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(ADDRESS)
        listener.listen()
        print("ready", flush=True)
        while True:
            with listener.accept()[0] as client:
                if os.fork() == 0:
                    try:
                        answer(client)
                    finally:
                        os._exit(0)


if __name__ == "__main__":
    sys.exit(serve() if sys.argv[1] == "serve" else ask(sys.argv[1:]))
