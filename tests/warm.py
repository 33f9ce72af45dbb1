"""Runs the command line in a fork of a process that has loaded the slow libraries."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

# None of faultbed's own modules, so that each command still has to import what it needs.
LIBRARIES = ["pandas", "scipy.stats", "scipy.ndimage", "matplotlib.figure", "pydantic", "typer"]
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(LIBRARIES)


def run(arguments, cwd, stdin, environment):
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("stdin", "stdout", "stderr")]
        streams[0].write_text(stdin)
        process = CONTEXT.Process(target=be_faultbed, args=(arguments, cwd, streams, environment))
        process.start()
        process.join()
        printed = [stream.read_text() for stream in streams[1:]]
    return subprocess.CompletedProcess(arguments, process.exitcode, *printed)


def be_faultbed(arguments, cwd, streams, environment):
    for descriptor, path in enumerate(streams):
        os.dup2(os.open(path, os.O_RDWR | os.O_CREAT), descriptor)
    sys.stdin = os.fdopen(0)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    sys.argv = ["faultbed", *arguments]
    from faultbed.cli import main

    main()
