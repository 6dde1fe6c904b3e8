"""Which device is taken. The GPUs here are stand-ins, since no test machine has one."""

import os
import warnings

import pytest
import torch
from structures import ROOT, python, rated, read

from imp_agents import Agent, make_agent
from imp_agents.resources.devices import choose_device
from imp_agents.resources.generators import global_generators_kept
from imp_gym import InputError, Model

STORED = ROOT / "tests/stored/format1"
SHIPPED = ROOT / "agents/policies/k_out_of_n"
NO_KERNELS = "CUDA error: no kernel image is available for execution on the device"


@pytest.fixture
def gpu(monkeypatch):
    """Lists a CUDA GPU, on which a computation succeeds or raises `fault`."""
    ones = torch.ones

    def install(fault=None):
        def on_gpu(*shape, device=None, **options):
            if fault and str(device).startswith("cuda"):
                raise RuntimeError(f"{fault}\nFor debugging consider passing ...")
            return ones(*shape, **options)

        monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
        monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
        monkeypatch.setattr(torch, "ones", on_gpu)

    return install


def test_auto_takes_a_cuda_gpu_that_works_and_never_mps(gpu, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert choose_device("auto").type == "cpu"
    gpu()
    assert (choose_device("auto").type, choose_device("mps").type) == ("cuda", "mps")
    with pytest.raises(InputError, match="'cuda:1' is not available"):
        choose_device("cuda:1")


def test_a_gpu_without_kernels_is_passed_over_or_refused(gpu):
    gpu(NO_KERNELS)
    with pytest.warns(UserWarning, match="no kernel image.*using the CPU"):
        assert choose_device("auto").type == "cpu"
    with pytest.raises(InputError, match=rf"cannot use 'cuda' \({NO_KERNELS}\); pass device=cpu"):
        choose_device("cuda")


@pytest.mark.parametrize("name", ["cuda:", "cuda:-1", "cuda:01", "cpu:0", None])
def test_a_misspelt_device_is_refused(name, gpu):
    gpu()
    with pytest.raises(InputError, match="device: must be"):
        choose_device(name)


def test_ppo_stays_on_the_cpu_by_default(gpu):
    gpu()
    assert make_agent("ppo", Model(rated())).device.type == "cpu"
    assert Agent.load(STORED / "ppo.pt").device.type == "cpu"


def test_ppo_on_the_cpu_does_not_start_cuda(monkeypatch):
    def old_driver(*_):
        raise RuntimeError("The NVIDIA driver on your system is too old")

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "get_rng_state", old_driver)
    monkeypatch.setattr(torch.cuda.random, "_lazy_init", old_driver)
    settings = {"episodes": 4, "episodes_per_round": 4, "evaluations": 1}
    assert make_agent("ppo", Model(rated()), device="cpu", **settings).learn().ready


def test_the_generators_of_a_started_cuda_are_put_back(monkeypatch):
    states = ["the caller's"]
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.cuda, "get_rng_state_all", states.copy)
    monkeypatch.setattr(torch.cuda, "set_rng_state_all", states.extend)
    with global_generators_kept():
        states.clear()
    assert states == ["the caller's"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("evaluate", "env=k_out_of_n"),
        ("evaluate", f"run={STORED / 'ddmac.pt'}"),
        ("evaluate", "env=k_out_of_n", "agent=do_nothing", f"baselines=['{SHIPPED}']"),
        ("audit", "env=k_out_of_n"),
        ("benchmark", "only=imp_marl_2of3_rho0.8"),
    ],
    ids=["shipped", "run", "baseline", "audit", "benchmark"],
)
def test_commands_put_their_networks_on_the_given_device(cli, tmp_path, arguments):
    assert "'cuda:99' is not available" in cli(*arguments, "device=cuda:99", fails=True)
    assert "device: must be" in cli(*arguments, "device=tpu", fails=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments",
    [
        ("advise", "env=k_out_of_n", "agent=do_nothing", "year=3"),
        ("evaluate", "env=k_out_of_n", "agent=do_nothing"),
        ("audit", "env=k_out_of_n", "agent=do_nothing"),
    ],
    ids=["advise", "evaluate", "audit"],
)
def test_an_absent_gpu_is_refused_where_no_network_acts(cli, arguments):
    assert "'cuda:99' is not available" in cli(*arguments, "device=cuda:99", fails=True)


def test_evaluating_leaves_the_gpu_alone_by_default(cli, gpu, no_figures):
    gpu(NO_KERNELS)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*GPU")
        cli("evaluate", "env=k_out_of_n", "episodes=2", "out=e")
    assert read("e/result.json")["device"] == "cpu"


@pytest.mark.long
def test_torch_is_loaded_only_when_needed_and_then_keeps_to_its_threads(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sys, torch\nprint('threads', torch.get_num_threads())\nsys.exit()\n"
    )
    program = """
import sys
from imp_agents.cli.main import main

def run(command):
    sys.argv = ["imp-gym", *command.split()]
    main()

run("advise env=k_out_of_n env.n=2 year=29 episodes=2 probabilities=chain")
from imp_agents.resources.devices import check_device
check_device("auto")
print("loaded", "torch" in sys.modules)
run("evaluate policy=mine.py:act threads=3")
"""
    printed = python("-c", program, cwd=tmp_path, env=os.environ | {"OMP_NUM_THREADS": "1"})
    assert printed.splitlines()[-2:] == ["loaded False", "threads 3"]
