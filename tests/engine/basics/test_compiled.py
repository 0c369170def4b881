import subprocess
import sys

KERNEL = "from somnarium.basics.compiled import compiled\n{}\n@compiled\ndef {}():\n    return {}\n"


def test_a_cached_kernel_follows_a_change_in_the_file_of_one_that_it_calls(tmp_path):
    def run():
        script = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).split()

    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner()"))
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", 1))
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", 2))
    assert run() == ["2", "0"]
