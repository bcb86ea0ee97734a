import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from edpc.studies.executors.local import WorkerDiedError
from edpc.studies.executors.workers import started_workers
from edpc.support.errors import InputError


def die_once(marker):
    if not Path(marker).exists():
        Path(marker).touch()
        os._exit(9)
    print("chatter on standard output", flush=True)
    return "done"


def test_a_job_outlives_its_worker_and_one_that_kills_every_worker_fails_alone(tmp_path):
    with started_workers(2) as (executor, _):
        jobs = [executor.submit(os._exit, 9), executor.submit(die_once, tmp_path / "died"), executor.submit(int, "x")]
        assert isinstance(jobs[0].exception(), WorkerDiedError)
        assert jobs[1].result() == "done"
        assert isinstance(jobs[2].exception(), ValueError)
        assert executor.submit(pow, 2, 5).result() == 32


def test_a_worker_that_grows_is_kept():
    with started_workers(1) as (executor, _):
        worker = executor.submit(os.getpid).result()
        executor.submit(exec, "import sys, time; sys.held = b'1' * 350_000_000; time.sleep(1.1)").result()
        assert executor.submit(os.getpid).result() == worker


def test_leaving_stops_the_jobs_under_way():
    with started_workers(1) as (executor, _):
        worker = executor.submit(os.getpid).result()
        executor.submit(time.sleep, 600)
    assert not psutil.pid_exists(worker)


def test_a_busy_worker_ends_when_its_parent_is_killed():
    program = (
        "import os, time; from edpc.studies.executors.workers import started_workers\n"
        "with started_workers(1) as (executor, _):\n"
        "    executor.submit(exec, 'import sys, time; print(1, flush=True); time.sleep(600)').result()"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as parent:
        assert parent.stderr.readline().strip() == b"1"
        parent.kill()
        parent.communicate(timeout=60)  # the worker shares this pipe, which closes only when both have ended


def test_workers_run_neither_the_script_again_nor_files_of_the_working_folder(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "random.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "script.py").write_text(
        "from edpc.studies.executors.workers import started_workers\n"
        "with started_workers(1) as (executor, _):\n"
        "    print(executor.submit(lambda: print('chatter') or 7).result())"
    )
    done = subprocess.run([sys.executable, "../script.py"], cwd=tmp_path / "work", capture_output=True, text=True)
    assert (done.stdout, done.stderr.replace("chatter\n", "")) == ("7\n", "")


@pytest.mark.parametrize("arguments", [(0, None), (2, "unused")])
def test_a_senseless_number_of_workers_is_refused(arguments):
    with pytest.raises(InputError, match="local processes"), started_workers(*arguments):
        pass
