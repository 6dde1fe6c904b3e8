"""`check` gives every verdict: it fails a plan that lacks a task, and the kernel is held to it."""

import numpy as np
import pytest
from advised_structures import (
    DEADLINE,
    INTERVAL,
    SYSTEM,
    TARGET,
    day,
    decks,
    each_structure,
    random_case,
    welds,
)
from limit_references import Replay
from registers import RECORDS, write

from imp_agents import make_agent
from imp_agents.advice import plan as kinds
from imp_agents.advice.advising import AdviceOptions, Stages, _agent_source, advised
from imp_agents.advice.check import check
from imp_agents.advice.curves import Curves
from imp_agents.advice.plan import Plan, Work, spending
from imp_gym import Model
from imp_gym.inference.continuous import Figures
from imp_gym.problem.definition import Problem
from imp_gym.reliability.annual import UNRESOLVED_IN_DOUBLE, annual_probability
from imp_gym.simulator import Batch

CRACK = [day(11.2), "W1", "inspect", "detected", 1.0, "MPI"]


def plan_of(folder, spec, rows, today, agent=None):
    problem = Model(spec) if isinstance(agent, tuple) else Problem(spec)
    agent = make_agent(agent[0], problem, **agent[1]) if isinstance(agent, tuple) else agent
    options = AdviceOptions(write(folder / "r.csv", [RECORDS, *rows]), today, episodes=2)
    subject = problem, agent and _agent_source(agent, problem)
    return advised(lambda: subject, options, Stages()).assessment.plan


def without(plan, *tasks):
    return plan._replace(tasks=tuple(task for task in plan.tasks if task not in tasks))


@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        (kinds.TARGET, {TARGET: 1e-3}),
        (kinds.SYSTEM_TARGET, {SYSTEM: 1.2e-6}),
        (kinds.INTERVAL, {TARGET: 0.5, INTERVAL: {"FMD": 4}}),
        (kinds.DEADLINE, {TARGET: 0.5, DEADLINE: 3}),
    ],
)
def test_each_task_that_a_limit_needs_is_missed_when_it_is_deleted(tmp_path, kind, limits):
    spec = welds([45, 400], limits=limits, costs={"campaign": 0, "failure": 1e5})
    plan = plan_of(tmp_path, spec, [CRACK], day(12.5))
    assert check(plan)[kind].passes_with_plan is True
    needed = [task for task in plan.tasks if task.reason == kind]
    assert needed
    for task in needed:
        assert check(without(plan, task))[kind].passes_with_plan is False, task


@each_structure
def test_a_random_plan_fails_each_limit_without_the_tasks_for_it(tmp_path, seed):
    plan = plan_of(tmp_path, *random_case(seed))
    verdicts = check(plan)
    for kind in {task.reason for task in plan.tasks} & set(verdicts):
        # The first of them is needed at its date, and no later task makes up for that.
        first = min(task.due for task in plan.tasks if task.reason == kind)
        deleted = without(plan, *(task for task in plan.tasks if task.time <= first + 1))
        assert check(deleted)[kind].passes_with_plan is not True, kind
    if kinds.BUDGET in verdicts:
        repair = plan.problem.actions.repairs[0]
        spree = [Work(plan.now, int(plan.now), 0, repair)] * 50
        only_budget = {"budget": plan.problem.spec.limits.budget.model_dump()}
        problem = Problem(plan.problem.spec.as_data() | {"limits": only_budget})
        spent = plan._replace(problem=problem, tasks=(*spree, *plan.tasks))
        assert check(spent)[kinds.BUDGET].passes_with_plan is False


def test_a_known_crack_gets_no_credit_whatever_the_plan_supposes(tmp_path):
    rows = [[day(11.2), "W0", "inspect", "detected", 2.0, "MPI"]]
    plan = plan_of(tmp_path, welds([60]), rows, day(11.5))
    looks = [Work(time, int(time), 0, 2, 0) for time in plan.times[:-1].tolist()]
    assert check(plan)[kinds.TARGET].passes_with_plan
    assert check(plan._replace(tasks=tuple(looks)))[kinds.TARGET].passes_with_plan is False


def test_a_likely_overrun_fails_the_budget(tmp_path):
    plan = plan_of(tmp_path, decks(2, limits={"budget": 200}), [], day(12))
    assert check(plan, overrun_chances=[0.4])[kinds.BUDGET].passes_with_plan
    assert not check(plan, overrun_chances=[0.6])[kinds.BUDGET].passes_with_plan


def lives_as_plans(model, policy, under_limits, lives=40):
    """Each life, with the plain replay's probabilities, and what the kernel reported of it."""
    lived = model if under_limits else Model(model.spec.without_limits())
    batch, replay = Batch(lived, lives), Replay(model, lives)
    year, tasks = batch.reset(np.arange(lives, dtype=np.uint64)), [[] for _ in range(lives)]
    annuals, reports = [], []
    for step in range(model.horizon):
        year = batch.step(policy.predict(year.observation)[0])
        annuals.append(replay.step(year.action, year.inspection))
        if done := batch.enforcement:
            over = done.system_annual > model.limits.system_target
            reports.append([done.missed.any(1), over, done.overrun.copy()])
        for life, i in np.argwhere(year.action).tolist():
            action, outcome = year.action[life, i], year.inspection[life, i]
            tasks[life].append(Work(float(step), step, i, int(action), int(outcome)))
    component, system = (np.array(each) for each in zip(*annuals, strict=True))
    for life in range(lives):
        own, whole = component[:, life], system[:, life]
        figures = Figures(own, own, whole, whole, whole)
        yield (
            Plan(model, 0.0, (), tuple(tasks[life])),
            [Curves(*[figures] * 3)],
            np.reshape(reports, (-1, 3, lives))[..., life],
        )


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_keeps_what_the_check_asks_or_reports_it(seed):
    random = np.random.default_rng(seed)
    limits = {TARGET: 0.01, SYSTEM: 0.015, INTERVAL: int(random.integers(2, 6)), DEADLINE: 2}
    limits |= {"repair_from": "6", "budget": {"amount": int(random.integers(60, 300)), "years": 4}}
    model = Model(decks(3, risk="cumulative", system={"type": "series"}, limits=limits))
    policy = make_agent(
        "random",
        Model(model.spec.without_limits()),
        inspect=0.2 * random.random(),
        repair=0.03,
        seed=seed,
    )
    passed = 0
    for plan, curves, reports in lives_as_plans(model, policy, under_limits=True):
        verdicts, (missed, system_missed, overrun) = check(plan, curves), reports.T
        for kind in (kinds.TARGET, kinds.INTERVAL, kinds.DEADLINE):
            assert verdicts[kind].passes_with_plan or missed.any(), kind
        assert verdicts[kinds.SYSTEM_TARGET].passes_with_plan == (not system_missed.any())
        assert verdicts[kinds.BUDGET].passes_with_plan == (not overrun.any())
        by_period = np.add.reduceat(spending(model, plan.tasks), range(0, model.horizon, 4))
        assert overrun.sum() == pytest.approx((by_period - model.limits.budget).clip(0).sum())
        passed += not (missed.any() or system_missed.any())
    assert passed
    unchecked = [check(*life[:2]) for life in lives_as_plans(model, policy, under_limits=False)]
    for kind in set(unchecked[0]) - {kinds.BUDGET}:
        assert not all(verdicts[kind].passes_with_plan for verdicts in unchecked), kind


def test_the_kernels_annual_probability_is_the_plain_one():
    model = Model(decks(1, stay=[0.5] * 5, horizon_years=60))
    batch, chain = Batch(model, 1), model.chain(0)
    year, belief = batch.reset(np.zeros(1, np.uint64)), chain.initial
    for age in range(model.horizon):
        failing, sound = belief @ chain.failure_rise(age), 1 - belief @ chain.failed
        plain = annual_probability(failing, sound, UNRESOLVED_IN_DOUBLE)
        assert year.annual_failure[0, 0] == pytest.approx(plain, rel=1e-4)
        year, belief = batch.step(np.zeros((1, 1), np.int64)), belief @ chain.transition(age)
    assert plain == 1
