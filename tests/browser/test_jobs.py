"""A job as a visitor sees it, on two web workers that share only the cache folder."""

import os
import shutil
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial

import psutil
import pytest
from dash.testing import wait
from selenium.webdriver.common.keys import Keys

from qrdash.store.disk import default_root
from qrdash.web.jobs import host
from qrdash.web.jobs.queue import JobQueue, Ticket
from serving import ROOT, running

pytestmark = pytest.mark.skipif(os.name == "nt", reason="gunicorn does not run on Windows")


until = partial(wait.until, poll=0.05)


class Server(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.start(port=0)

    def start(self, port):
        command = [sys.executable, "-m", "gunicorn", "job_app:create()", f"--bind=127.0.0.1:{port}"]
        command += ["--workers=2", "--pythonpath=tests", "--no-control-socket"]
        command += ["--preload", "--threads=4", "--graceful-timeout=1"]
        env = {**os.environ, "QRDASH_CACHE_DIR": str(self.folder), "QRDASH_QUEUE": "1"}
        started = running(command, self.folder / "log", cwd=ROOT, env=env)
        self.url, process = self.enter_context(started)
        self.master = psutil.Process(process.pid)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("jobs")) as found:
        yield found


class Visitor:
    def __init__(self, page, server):
        self.page, self.server = page, server
        page.driver.get(server.url)
        self.sees("nothing")

    def ask(self, order):
        box = self.page.find_element("#order")
        box.send_keys(Keys.CONTROL, "a")
        # In one piece, so that no redraw comes between two of its keys.
        self.page.driver.execute_cdp_cmd("Input.insertText", {"text": order})
        box.send_keys(Keys.ENTER)

    def sees(self, text):
        self.page.wait_for_text_to_equal("#result", text)

    def hears(self, text):
        self.page.wait_for_contains_text("#toy-job-status", text)

    def click(self, name="toy-job-button"):
        self.page.find_element(f"#{name}").click()

    def jobs(self):
        found = []
        for child in self.server.master.children(recursive=True):
            with suppress(psutil.Error):
                found += [child] * ("qrdash.web.jobs.worker" in child.cmdline())
        return found

    def running(self):
        self.hears("Reconstructing")
        self.page.wait_for_element('#toy-job-bar[value="40"]')
        (job,) = self.jobs()
        return job


@pytest.fixture
def visitor(page, server, monkeypatch):
    monkeypatch.setenv("QRDASH_CACHE_DIR", str(server.folder))
    return Visitor(page, server)


def test_progress_cancel_and_replacement(visitor):
    visitor.ask("endless")
    first = visitor.running()
    assert visitor.page.find_element("#toy-job-bar").accessible_name == "Reconstructing"
    visitor.click("view")  # A redraw asks for the same work, which must not begin again.
    visitor.sees("pending, view 1")
    with pytest.raises(psutil.TimeoutExpired):
        first.wait(0.4)  # A new job would have replaced it by now.
    visitor.click()
    visitor.hears("Cancelled")
    first.wait(10)
    visitor.click()
    second = visitor.running()
    visitor.ask("quick")
    visitor.sees("result of quick")
    assert not second.is_running()
    assert not visitor.page.find_element("#toy-job-bar").is_displayed()

    visitor.ask("endless")
    third = visitor.running()
    visitor.ask("quick")  # Cached: it shows with no job, and the one under way is stopped.
    visitor.sees("result of quick")
    third.wait(10)
    assert not visitor.jobs()


def test_faults_end_in_a_message_and_a_way_on(visitor):
    visitor.ask("refuse")
    visitor.sees("cells: <b>Too few</b> cells.")
    visitor.ask("crash")
    visitor.hears("KeyError")
    visitor.ask("endless")
    visitor.running().kill()
    visitor.hears("stopped unexpectedly")
    visitor.click()
    job = visitor.running()
    shutil.rmtree(default_root(), ignore_errors=True)
    visitor.hears("lost track")
    job.wait(10)
    visitor.click()
    job = visitor.running()
    default_root().chmod(0o755)
    try:
        visitor.page.wait_for_contains_text("#body", "cache folder")
        job.wait(10)
    finally:
        default_root().chmod(0o700)


def test_waiting_and_a_full_queue(visitor):
    queue = JobQueue(host.from_environment())

    def others_wait(names):
        with queue._open() as tickets:
            tickets[:] = [Ticket(name, name, print, time.time() + 60) for name in names]

    others_wait("ab")
    visitor.ask("patient")
    visitor.hears("queue is full")
    others_wait("a")
    visitor.click()
    visitor.hears("number 1 in the queue")
    queue.leave("a")
    visitor.sees("result of patient")


def test_leaving_the_page_breaks_nothing(visitor):
    visitor.ask("endless")
    job = visitor.running()
    visitor.click("leave")
    visitor.page.wait_for_text_to_equal("#body", "left")
    job.kill()
    visitor.page.settle()


def test_the_page_outlives_its_web_workers_and_its_server(visitor, server, page):
    workers = server.master.children()
    visitor.ask("endless")
    job = visitor.running()
    for worker in workers:
        worker.kill()
    until(lambda: not any(worker.is_running() for worker in workers), 20)
    visitor.click()  # The next workers know the job, and can cancel it.
    until(lambda: not job.is_running() or job.status() == psutil.STATUS_ZOMBIE, 30)

    visitor.ask("fatal")  # It kills each worker that it is sent to.
    page.wait_for_contains_text("#connection", "could not answer")
    page.wait_for_no_elements("[data-dash-is-loading]")
    visitor.ask("busy /no/such/flag")
    visitor.sees("served")
    assert not page.find_element("#connection").is_displayed()

    server.close()
    try:
        visitor.ask("after the restart")
        page.wait_for_contains_text("#connection", "not answering")
        page.wait_for_no_elements("[data-dash-is-loading]")
    finally:
        server.start(server.url.rpartition(":")[2])
    visitor.sees("result of after the restart")
    assert not page.find_element("#connection").is_displayed()
    page.get_logs()  # The refused connections are expected.


def test_a_busy_server_says_so_and_then_answers(visitor, tmp_path):
    flag = tmp_path / "busy"
    flag.touch()
    visitor.ask(f"busy {flag}")
    visitor.page.wait_for_contains_text("#connection", "Waiting for a turn")
    flag.unlink()
    visitor.sees("served")
    assert not visitor.page.find_element("#connection").is_displayed()
