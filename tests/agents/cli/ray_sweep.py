"""A sweep on a Ray cluster whose worker is killed midway. `make cluster` runs it, in minutes."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import ray  # which brings psutil along

ADDRESS = "127.0.0.1:6379"
SEEDS = range(4)
SWEEP = (
    *("train", "-m", "env=k_out_of_n", "env.n=3", "agent.episodes=800", "episodes=200"),
    *("agent.episodes_per_round=8", "agent.updates_per_round=2", "baselines=[do_nothing]"),
    *("checkpoint_seconds=0", "seed=" + ",".join(map(str, SEEDS))),
)
ON_RAY = ("hydra/launcher=ray", "hydra.launcher.ray.init.address=auto")


def start_node(*options):
    command = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block", *options]
    command += ["--disable-usage-stats", "--node-ip-address=127.0.0.1"]
    return subprocess.Popen(
        [*command, "--object-store-memory=100000000"], stdout=subprocess.DEVNULL
    )


def start_worker():
    return start_node(f"--address={ADDRESS}", "--num-cpus=1")


def kill_with_children(process):
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        for member in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


def imp_gym(*arguments):
    program = [sys.executable, "-c", "from imp_agents.cli.main import main; main()"]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [*program, *arguments], stdout=pipe, stderr=subprocess.STDOUT, text=True
    )


def printed_by(command, succeeds=True):
    printed = command.communicate(timeout=300)[0]
    assert (command.returncode == 0) == succeeds and "Traceback" not in printed, printed
    return printed


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


def head_listens():
    host, port = ADDRESS.split(":")
    with socket.socket() as trial:
        return trial.connect_ex((host, int(port))) == 0


def read(path):
    return json.loads(path.read_text())


def finished(sweep):
    return {path.parent.name for path in sweep.glob("*/result.json")}


def under_way(sweep):
    return {path.parent.name for path in sweep.glob("*/last.pt")} - finished(sweep)


def check_a_sweep_that_loses_its_worker(folder, nodes):
    broken, whole = folder / "broken", folder / "whole"
    command = (*SWEEP, *ON_RAY, f"out={broken}")
    nodes.append(start_worker())
    sweep = imp_gym(*command)
    wait_until(lambda: sweep.poll() is not None or (finished(broken) and under_way(broken)))
    kill_with_children(nodes.pop())
    sweep.send_signal(signal.SIGINT)  # Ray would wait for another worker
    print("The first command said:", printed_by(sweep, succeeds=False).splitlines()[-1])
    written = {job: (broken / job / "result.json").stat().st_mtime_ns for job in finished(broken)}
    resumed = under_way(broken)
    print(f"It left jobs {sorted(written)} finished, and {sorted(resumed)} cut off.")
    assert written and resumed

    nodes.append(start_worker())
    printed_by(imp_gym(*command))
    printed_by(imp_gym(*SWEEP, f"out={whole}"))
    for job in map(str, SEEDS):
        results = [read(out / job / "result.json") for out in (broken, whole)]
        curves = [read(out / job / "progress.json")["curve"] for out in (broken, whole)]
        for result in results:
            del result["training_seconds"]
        assert results[0] == results[1] and curves[0] == curves[1]
        print(f"Job {job} costs {results[0]['cost']['mean']} on Ray, as it does without.")
    for job, moment in written.items():
        assert (broken / job / "result.json").stat().st_mtime_ns == moment
    for job in resumed:  # a new start would have removed the first process's events
        assert len(list((broken / job).glob("events.*"))) == 2


def check_errors(folder, nodes):
    mistake = imp_gym("train", "-m", *ON_RAY, "env.rho=1.5", f"out={folder / 'mistake'}")
    assert "error: job 0: " in printed_by(mistake, succeeds=False)

    no_retry = "+hydra.launcher.ray.remote.max_retries=0"
    lost = imp_gym(*SWEEP[:-1], *ON_RAY, no_retry, f"out={folder / 'lost'}")
    wait_until(lambda: lost.poll() is not None or under_way(folder / "lost"))
    kill_with_children(nodes.pop())
    assert "the same command goes on" in printed_by(lost, succeeds=False)


def main():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("This runs only where there is no network but loopback; use `make cluster`.")
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex(32))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # `&` hands on an ignored one
    nodes = []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RAY_TMPDIR"] = folder
        try:
            nodes.append(start_node("--head", "--num-cpus=0", "--include-dashboard=false"))
            wait_until(lambda: nodes[0].poll() is not None or head_listens())
            assert nodes[0].poll() is None
            check_a_sweep_that_loses_its_worker(Path(folder), nodes)
            check_errors(Path(folder), nodes)
        finally:
            for node in nodes:
                kill_with_children(node)
    print(f"Passed, with Ray {ray.__version__}.")


if __name__ == "__main__":
    main()
