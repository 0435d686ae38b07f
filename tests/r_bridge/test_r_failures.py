import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import r_bridge
from npmle import datasets
from r_bridge._errors import missing_package
from r_bridge._process import host
from tests.r_support import needs

ROWS = [[0, 1], [2, 3]]
SCRIPT = """
import r_bridge
print("started", list(r_bridge.available_packages()))
try:
    print(r_bridge.fit([[0, 1], [2, 3]], "survival").masses_)
except r_bridge.RError as error:
    print(error)
"""
IN_THIS_PROCESS = "\nprint(r_bridge.from_surv(r_bridge.to_surv([[1, 2]])).tolist())"


def r_still_works():
    return r_bridge.fit(ROWS, "survival").masses_.tolist() == [0.5, 0.5]


def run_unguarded_script(folder, more="", **environment):
    script = folder / "script.py"
    script.write_text(SCRIPT + more)
    command, env = [sys.executable, script], os.environ | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def run_here(monkeypatch, capsys):
    """Run the script with a new R, which spares a new Python the time to import npmle."""

    def run(**environment):
        with monkeypatch.context() as patch:
            for name, value in environment.items():
                patch.setenv(name, value)
            patch.setattr(host, "_worker", None)  # the usual one comes back afterwards
            try:
                exec(SCRIPT, {})
            finally:
                host.stop()
        return capsys.readouterr().out

    return run


def test_an_error_in_r_carries_its_message():
    needs("survival")
    with pytest.raises(r_bridge.RError, match="has no data set named nothing"):
        r_bridge.load_dataset("nothing", "survival")
    assert r_still_works()


def test_names_reach_r_as_values(tmp_path):
    needs("survival")
    with pytest.raises(r_bridge.RError, match="has no data set"):
        r_bridge.load_dataset(f'"); file.create("{tmp_path}/made"); ("', "survival")
    assert not list(tmp_path.iterdir())


def test_a_missing_package_names_the_command():
    needs("survival")
    with pytest.raises(
        r_bridge.RError, match=r"""-e "install\.packages\('absent', repos = 'http"""
    ):
        r_bridge.load_dataset("x", "absent")


def test_timeout_ends_a_hang():
    needs("survival")
    with pytest.raises(r_bridge.RError, match=r"timeout=0\.3"):
        r_bridge.fit(datasets.make_visits(3000, 1, 0), "survival", timeout=0.3)
    assert r_still_works()
    with pytest.raises(ValueError, match="timeout=0"):
        r_bridge.fit(ROWS, "survival", timeout=0)


def test_a_crash_costs_one_call():
    needs("survival")
    assert r_still_works()
    threading.Timer(1, host._worker.process.kill).start()
    with pytest.raises(r_bridge.RError, match="R crashed"):
        r_bridge.fit(datasets.make_visits(3000, 1, 0), "survival")
    assert r_still_works()


def test_threads_get_their_own_answers():
    needs("npsurv")
    with ThreadPoolExecutor(4) as pool:
        fits = pool.map(lambda k: r_bridge.fit(ROWS, "npsurv", sample_weight=[1, k]), range(1, 9))
        assert [fit.masses_[0] for fit in fits] == pytest.approx([1 / k for k in range(2, 10)])


@pytest.fixture(scope="module")
def output_of_a_script(tmp_path_factory):
    needs("survival")
    home = subprocess.run(["R", "RHOME"], capture_output=True, text=True).stdout.splitlines()[-1]
    return run_unguarded_script(tmp_path_factory.mktemp("r"), IN_THIS_PROCESS, R_HOME=home + "/")


def test_a_script_needs_no_main_guard(output_of_a_script):
    output = output_of_a_script
    assert (output.count("started"), output.splitlines()[-2]) == (1, "[0.5 0.5]")


def test_r_home_may_end_in_a_slash(output_of_a_script):
    assert output_of_a_script.splitlines()[-2:] == ["[0.5 0.5]", "[[1.0, 2.0]]"]


def test_without_r_the_error_says_how_to_install_it(tmp_path, run_here):
    output = run_here(PATH=str(tmp_path), R_HOME=str(tmp_path))
    assert output.startswith("started []\nR was not found")
    assert "apt-get install r-base-dev" in output


def test_a_mismatched_rpy2_names_the_right_one(tmp_path, monkeypatch, run_here):
    needs("survival")
    (tmp_path / "rpy2.py").write_text("raise ImportError('undefined symbol: R_getVar')")
    monkeypatch.syspath_prepend(tmp_path)
    output = run_here()
    assert 'pip install --no-cache-dir "rpy2' in output
    assert "undefined symbol: R_getVar" in output


def test_a_profile_that_prints_still_gives_its_libraries(tmp_path):
    needs("survival")
    (tmp_path / "library/mine/Meta").mkdir(parents=True)
    (tmp_path / "library/mine/DESCRIPTION").write_text("Package: mine\nVersion: 4.2\n")
    profile = tmp_path / "profile.R"
    profile.write_text(f'cat("Welcome\\n")\n.libPaths("{(tmp_path / "library").as_posix()}")\n')
    more = "print(r_bridge._packages.require('mine')[1])" + IN_THIS_PROCESS
    output = run_unguarded_script(tmp_path, more, R_PROFILE_USER=str(profile))
    assert output.splitlines()[-3:] == ["[0.5 0.5]", "4.2", "[[1.0, 2.0]]"]


def test_faults_that_no_new_rpy2_would_mend(tmp_path, run_here):
    needs("survival")
    assert "holds no R. Unset it" in run_here(R_HOME=str(tmp_path))
    (tmp_path / "profile.R").write_text('stop("a typo")\n')
    output = run_here(R_PROFILE_USER=str(tmp_path / "profile.R"))
    assert "a typo" in output
    assert "mend your .Rprofile" in output
    assert "pip" not in output


@pytest.mark.parametrize("package", ["MLEcens", "interval"])
def test_the_install_command_suits_every_shell(package):
    code = str(missing_package(package)).partition("Rscript -e ")[2]
    assert (code[0], code[-1], code.count('"')) == ('"', '"', 2)
    assert "'https://cloud.r-project.org'" in code
