"""Nothing hangs, shows a traceback or leaves half a file."""

import json
import os
import shutil
import signal
import time
from pathlib import Path

import pytest

import sdsim
from sdsim._jit import compile
from sdsim._jit.compile import cache_folder
from tests.processes import SMALL, command, copy_source, edit, finish, posix_only, start, wait_for
from validation.harness import EXAMPLES

STUDY = "--design 2x2x4 --n 48 --cv 0.4 --nsims 1e10"
LONG = [
    f"power {STUDY}",
    f"power {STUDY} --per-study out.csv",
    f"simulate {STUDY} --out out.csv",
    f"compare {STUDY}",
    f"interaction {STUDY} --groups 24,24",
    f"type1-error {STUDY}",
    f"adjust-alpha {STUDY}",
    "sample-size --design 2x2x4 --cv 0.4 --nsims 1e10",
    "two-stage --n1 12 --cv 0.3 --nsims 1e10",
    "two-stage-alpha --nsims 1e10",
    "sweep grid.toml --out out.csv --nsims 1e10",
]
# Says when the first task has been handed out, so that no test has to guess.
ANNOUNCING = """
import os, sys, threading
from sdsim._cli.main import main
threading.setprofile(lambda *_: (sys.setprofile(None), os.write(1, b"started\\n")))
main()
"""


def test_help_imports_no_numba(tmp_path):
    status, out, err = finish(
        start("-X", "importtime", "-m", "sdsim", "power", "--help", cwd=tmp_path)
    )
    assert (status, "theta0" in out) == (0, True)
    assert not any(name in err for name in ("numba", "pandas", "scipy", "matplotlib"))


@posix_only
@pytest.mark.parametrize("line", LONG, ids=lambda line: line.split(" --design")[0])
def test_ctrl_c(tmp_path, line):
    (tmp_path / "grid.toml").write_bytes((EXAMPLES / "grid.toml").read_bytes())
    process = start("-c", ANNOUNCING, *line.split(), cwd=tmp_path)
    assert process.stdout.readline() == "started\n"
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    status, _, err = finish(process)
    assert (status, err.splitlines()[-1]) == (130, "Interrupted.")
    assert {path.name for path in tmp_path.iterdir()} <= {"grid.toml", "out.csv.sweep"}


@posix_only
def test_a_closed_terminal_leaves_no_partial_file(tmp_path):
    process = command(
        "simulate --design 2x2x4 --n 24 --cv 0.4 --nsims 1e8 --out a.csv", cwd=tmp_path
    )
    wait_for(lambda: list(tmp_path.iterdir()))
    process.send_signal(signal.SIGHUP)
    assert (finish(process)[0], list(tmp_path.iterdir())) == (130, [])


@pytest.mark.slow
def test_two_first_runs_at_once_then_the_cache_until_a_source_changes(tmp_path):
    source = copy_source(tmp_path / "install")
    files = set(source.rglob("*"))
    options = {
        "cwd": tmp_path,
        "source": source,
        "env": {"SDSIM_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"},
    }
    first, second = map(finish, [command(SMALL, **options), command(SMALL, **options)])
    assert first[:2] == second[:2]
    assert "compiling" in first[2] + second[2]
    assert finish(command(SMALL, **options)) == (0, first[1], "")
    assert set(source.rglob("*")) == files  # so the install may be read-only
    edit(
        source / "sdsim/_methods/rules.py",
        "(low >= lower) & (high <= upper)",
        "(low >= upper) & (high <= upper)",
    )
    assert json.loads(finish(command(SMALL, **options))[1])["power"] == 0


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, cli):
    (tmp_path / "file").touch()
    status, out, err = finish(
        command(SMALL, cwd=tmp_path, env={"SDSIM_CACHE_DIR": str(tmp_path / "file" / "cache")})
    )
    assert (status, out) == (0, cli(SMALL).stdout)
    assert "cannot be written" in err and "its first use" not in err


@posix_only
@pytest.mark.parametrize(
    "line",
    [
        "simulate --design 2x2x4 --n 24 --cv 0.4 --nsims 1e4 --out out.csv",
        f"{SMALL} --nsims 1e5 --per-study out.csv",
    ],
)
def test_a_full_disk_keeps_the_old_file(tmp_path, line):
    (tmp_path / "out.csv").write_text("old")
    code = (
        "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (10**6, 10**6)); import sdsim.__main__"
    )
    status, _, err = finish(start("-c", code, *line.split(), cwd=tmp_path))
    assert (status, "Cannot write out.csv" in err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@posix_only
def test_a_closed_pipe(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    process = command("limits --cv 0.4", cwd=tmp_path, stdout=writing)
    os.close(writing)
    assert finish(process) == (141, None, "")


@posix_only
def test_the_list_of_commands_into_a_closed_pipe(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    process = command("--help", cwd=tmp_path, stdout=writing, env={"PYTHONUNBUFFERED": "1"})
    os.close(writing)
    assert finish(process) == (141, None, "")


def test_two_first_runs_at_once_do_not_blame_the_cache(tmp_path, monkeypatch):
    make, reason = Path.mkdir, compile._Announcer.reason

    def after_the_other_process(folder, **options):
        make(folder)
        make(folder, **options)

    monkeypatch.setattr(compile, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(Path, "mkdir", after_the_other_process)
    assert compile.kernel(lambda x: x + 1)(1) == 2
    assert compile._Announcer.reason == reason and len(list(tmp_path.iterdir())) == 1


@posix_only
def test_after_a_fork(tmp_path):
    code = """
import multiprocessing, sdsim
study = sdsim.Study(design="2x2x4", n=24, cv=0.4)
expected = sdsim.power(study)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(sdsim.power, [study] * 2) == [expected] * 2)
"""
    assert finish(start("-c", code, cwd=tmp_path))[:2] == (0, "True\n")


@posix_only
def test_a_long_run_shows_progress_in_a_terminal(tmp_path):
    screen, terminal = os.openpty()
    process = command(f"power {STUDY}", cwd=tmp_path, stderr=terminal, env={"TERM": "xterm"})
    os.set_blocking(screen, False)
    with open(screen, "rb", buffering=0) as output, process:
        try:
            wait_for(lambda: b"Simulating" in (output.read(9999) or b""))
            assert process.poll() is None
        finally:
            process.kill()
            os.close(terminal)


@pytest.mark.slow
def test_a_damaged_cache_costs_one_compilation(tmp_path, cli):
    expected = cli(SMALL).stdout
    cache = tmp_path / "cache" / cache_folder().name
    shutil.copytree(cache_folder(), cache)
    options = {"cwd": tmp_path, "env": {"SDSIM_CACHE_DIR": str(cache.parent)}}
    for path in cache.glob("*verdicts*/*/*.nbc"):
        data = path.read_bytes()
        path.write_bytes(data[:1024] + bytes(512) + data[1536:])
    status, out, err = finish(command(SMALL, **options))
    assert (status, out, "compiling" in err) == (0, expected, True)
    assert finish(command(SMALL, **options)) == (0, expected, "")


@posix_only
@pytest.mark.parametrize("module", ["sdsim._commands.flags", "numpy._core", "numba.core"])
def test_ctrl_c_during_start_up(tmp_path, module):
    code = f"""
import signal, sys
def hook(event, details):
    if event == "import" and details[0] == "{module}":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(hook)
import sdsim.__main__
"""
    assert finish(start("-c", code, *SMALL.split(), cwd=tmp_path)) == (130, "", "Interrupted.\n")


@pytest.mark.slow
def test_a_later_numba_without_the_private_options(tmp_path, cli):
    code = """
import numba.core.cpu
for kind in numba.core.cpu.CPUTargetOptions.__mro__:
    # Not no_cpython_wrapper: this Numba's own overloads still ask for it.
    for name in {"_nrt", "no_cfunc_wrapper"} & set(vars(kind)):
        delattr(kind, name)
import sdsim._jit.support as support
assert support.known_options(_nrt=False, nogil=True) == {"nogil": True}
import sdsim.__main__
"""
    cache = {"SDSIM_CACHE_DIR": str(tmp_path)}
    status, out, _ = finish(start("-c", code, *SMALL.split(), cwd=tmp_path, env=cache))
    assert (status, out) == (0, cli(SMALL).stdout)


def test_a_later_numba_that_does_not_work_is_named(tmp_path):
    code = """
import numba.extending
numba.version_info = numba.version_info._replace(short=(9, 0))
del numba.extending.lower_builtin
import sdsim.__main__
"""
    status, _, err = finish(start("-c", code, *SMALL.split(), cwd=tmp_path))
    assert (status, 'pip install "numba<0.' in err) == (2, True)


def test_a_command_imports_only_what_it_uses(tmp_path):
    line = "power --method abe --engine analytic --design 2x2x2 --n 40 --cv 0.3"
    status, _, err = finish(start("-X", "importtime", "-m", "sdsim", *line.split(), cwd=tmp_path))
    assert status == 0
    assert not any(name in err for name in ("numba", "pandas", "matplotlib", "scipy.optimize"))


def test_a_search_of_many_short_runs_has_one_bar(monkeypatch):
    bars = []
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("sdsim._output.progress._DELAY", 0.0)
    monkeypatch.setattr(
        "sdsim._output.progress._terminal_bar", lambda label, *_: bars.append(label) or bool
    )
    sdsim.sample_size(sdsim.Study(design="2x2x2", cv=0.3), "abe", nsims=1000)
    assert bars == ["Searching for the sample size"]
