"""Fresh processes, for what cannot be seen from inside one."""

import os
import shutil
import subprocess
import sys
import time

import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from validation.harness import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork or resource limits")
SMALL = "power --design 2x2x4 --n 24 --cv 0.4 --nsims 1e4 --json"


def start(*arguments, cwd, source=ROOT, env=(), **options):
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONUTF8": "1"} | dict(env)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen(
        [sys.executable, *arguments], cwd=cwd, env=environment, encoding="utf-8", **pipes
    )


def command(line, **options):
    return start("-m", "sdsim", *line.split(), **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=200)
    finally:
        process.kill()
    assert "Traceback" not in err, err
    return process.returncode, out, err


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def copy_source(folder):
    for name in ("sdsim", "validation", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


def run_notebook(notebook, folder):
    """In a real kernel of this very Python, whatever kernels the machine has."""
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, manager, timeout=200, record_timing=False)
    client.execute(cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)}, cleanup_kc=True)
