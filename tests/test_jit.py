import ast
import gc
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from branchsim import _jit
from tests.runs import environment

FILES = {
    "piece": "from branchsim._jit import part\n@part\ndef scaled(x):\n    return 2 * x\n",
    "whole": "from branchsim._jit import assembled\nfrom piece import scaled\n"
    "@assembled\ndef run(x):\n    return scaled(x) + 1\n",
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the kernel of a folder of two files, as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(_jit._NOTICE, "given", False)
    monkeypatch.syspath_prepend(tmp_path)
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)

    def load():
        _jit._stamp.cache_clear()
        _jit._NOTICE.given = False
        for name in FILES:
            sys.modules.pop(name, None)
        return importlib.import_module("whole").run

    yield load
    for name in FILES:
        sys.modules.pop(name, None)


def test_compiling_is_announced_once_and_loading_from_the_cache_is_not(fresh, capsys):
    run = fresh()
    assert (run(1), run(1.5)) == (3, 4)
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "happens once" in err
    assert fresh()(2) == 5
    assert capsys.readouterr().err == ""


def test_only_the_wrapper_of_a_kernel_is_left_unoptimised(fresh):
    run = fresh()
    assert run(1) == 3
    defined = run.overloads[run.signatures[0]].library.get_defined_functions()
    plain = [one.name for one in defined if b"optnone" in b" ".join(one.attributes)]
    assert [name.startswith("_ZN7cpython") for name in plain] == [True]


def test_compiling_a_users_own_function_is_not_announced(fresh, capsys):
    assert numba.njit(lambda: 1)() == 1
    assert capsys.readouterr().err == ""


def test_the_collector_is_back_on_after_compiling_even_if_that_fails(fresh):
    assert fresh()(1) == 3
    assert gc.isenabled()
    with pytest.raises(numba.TypingError):
        fresh()(None)
    assert gc.isenabled()


def test_a_change_to_a_part_in_another_file_is_noticed(fresh, tmp_path):
    assert fresh()(1) == 3
    (tmp_path / "piece.py").write_text(FILES["piece"].replace("2 * x", "10 * x"))
    assert fresh()(1) == 11


def test_a_change_made_while_a_process_runs_does_not_file_old_code_under_the_new_name(
    fresh, tmp_path
):
    old = fresh()
    (tmp_path / "piece.py").write_text(FILES["piece"].replace("2 * x", "10 * x"))
    assert old(1) == 3
    assert fresh()(1) == 11
    assert len(entries(tmp_path)) == 1


def entries(folder):
    return sorted(folder.rglob("*.kernel*"))


def hits(kernel):
    return sum(kernel.stats.cache_hits.values())


def flip_a_bit(content):
    middle = len(content) // 4  # in the machine code, where a pickle would not notice
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "emptied": lambda own, other: b"",
    "cut short": lambda own, other: own[: len(own) // 2],
    "a flipped bit": lambda own, other: flip_a_bit(own),
    "another signature's": lambda own, other: other,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_never_loaded_and_is_made_again(fresh, tmp_path, damage):
    run = fresh()
    assert (run(1), run(0.25)) == (3, 1.5)
    contents = {file: file.read_bytes() for file in entries(tmp_path)}
    for file, other in zip(contents, reversed(contents), strict=True):
        file.write_bytes(DAMAGE[damage](contents[file], contents[other]))
    for expected_hits in (0, 2):
        run = fresh()
        assert (run(1), run(0.25), hits(run)) == (3, 1.5, expected_hits)


def test_a_write_that_fails_half_way_leaves_no_entry(fresh, tmp_path, monkeypatch):
    def full_disk(path, content):
        with path.open("wb") as file:
            file.write(content[:1000])
        raise OSError(28, "No space left on device")

    assert fresh()(1) == 3
    before = entries(tmp_path)
    with monkeypatch.context() as failing:
        failing.setattr(Path, "write_bytes", full_disk)
        assert fresh()(0.25) == 1.5
    assert entries(tmp_path) == before
    run = fresh()
    assert (run(0.25), run(1), hits(run)) == (1.5, 3, 1)


def test_a_folder_that_can_no_longer_be_written_costs_only_a_compilation(fresh, tmp_path):
    run = fresh()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert run(2) == 5


def test_processes_that_compile_different_signatures_at_once_each_keep_their_own(fresh, tmp_path):
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", f"import whole; print(whole.run({x}))"],
            cwd=tmp_path,
            env=environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        for x in (1, 0.25)
    ]
    assert [float(process.communicate()[0]) for process in processes] == [3, 1.5]
    run = fresh()
    assert (run(1), run(0.25), hits(run)) == (3, 1.5, 2)


def test_every_kernel_takes_its_constants_and_parts_from_its_own_folder():
    """The stamp of a kernel covers that folder alone."""
    package = Path(_jit.__file__).parent
    checked = 0
    # These call users' functions, and are compiled afresh in every process.
    never_kept = {*package.glob("trees/own/*.py"), package / "trees/kernel/local.py"}
    for file in set(package.rglob("*.py")) - never_kept:
        if "jit" not in (source := file.read_text("utf-8")):
            continue
        tree = ast.parse(source)
        folder = ".".join(file.parent.relative_to(package.parent).parts)
        foreign = {
            name.asname or name.name
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("branchsim")
            for name in node.names
            if folder not in (node.module, node.module.rpartition(".")[0])
        }
        for function in filter(is_compiled, ast.walk(tree)):
            nodes = [node for statement in function.body for node in ast.walk(statement)]
            assert not foreign & {n.id for n in nodes if isinstance(n, ast.Name)}, function.name
            checked += 1
    assert checked > 20


def is_compiled(node):
    marks = {ast.unparse(mark).split(".")[-1] for mark in getattr(node, "decorator_list", [])}
    return bool(marks & {"kernel", "filling", "part", "inlined", "assembled"})


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.parametrize("opened", ["the entry", "its folder", "a folder above", "another owner"])
def test_an_entry_that_another_user_could_have_written_is_never_loaded(
    fresh, tmp_path, monkeypatch, opened
):
    assert fresh()(1) == 3
    [entry] = entries(tmp_path)
    if opened != "another owner":
        paths = {"the entry": entry, "its folder": entry.parent, "a folder above": entry.parents[1]}
        paths[opened].chmod(0o777)
    elif os.geteuid() == 0:
        os.chown(entry, 12345, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: entry.stat().st_uid + 1)
    run = fresh()
    assert (run(1), hits(run)) == (3, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_the_cache_serves_a_user_whose_files_are_open_to_their_group(fresh):
    before = os.umask(0o002)
    try:
        assert fresh()(1) == 3
    finally:
        os.umask(before)
    run = fresh()
    assert (run(1), hits(run)) == (3, 1)
