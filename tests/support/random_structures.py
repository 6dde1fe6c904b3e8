"""Random small structures that use the whole action table, and their joint state, enumerated."""

import itertools

import numpy as np

from imp_gym import Model

CORRELATIONS = [
    {},
    {"initial": 0.5},
    {"initial": 0.7, "nodes": 5},
    {"initial": [[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]},
]


def _rows(weights):
    return (weights / weights.sum(-1, keepdims=True)).tolist()


def random_structure(seed, count=3, horizon=6, correlated=True, monitored=None):
    """Two or three methods, two repairs, and often monitoring. The fourth state is failure."""
    random = np.random.default_rng(seed)

    def coin():
        return bool(random.integers(2))

    def table():
        return {"model": "table", "by_state": np.sort(random.uniform(0.02, 0.98, 4)).tolist()}

    def cost(typical):
        return float(typical * random.uniform(0.5, 2))

    methods = {
        "probe": {"cost": cost(1), "detection": table(), "immediate_repair": coin() and "patch"},
        "look": {"cost": cost(0.3), "reports": _rows(random.random((4, 4)) + 3 * np.eye(4))},
        "open up": {
            "cost": cost(2),
            "reports": "exact" if coin() else _rows(random.random((4, 3))),
        },
    }
    if coin():
        del methods["open up"]
    patch = {"matrix": _rows(np.tril(random.random((4, 4)) + 0.1)), "immediate_cost": cost(2)}
    renewal = {"effect": str(random.choice(["renew", "renew", "perfect"]))}
    components = [{"name": f"part {number}"} for number in range(count)]
    if count > 1:
        components[0] |= {"inspections": {"look": cost(1)}, "repairs": ["replace"]}
        components[1] |= {"monitored": coin()}
    spec = {
        "format": 2,
        "horizon_years": horizon,
        "discount": 0.9,
        "first_year": int(coin()),
        "risk": str(random.choice(["cumulative", "annual", "annual_terminal"][: 2 + (count > 1)])),
        "costs": {"failure": cost(150), "campaign": cost(0.3)},
        "deterioration": {
            "wear": {
                "model": "markov",
                "states": ["good", "fair", "poor", "failed"],
                "initial": random.dirichlet([12, 6, 3, 1]).tolist(),
                "after_repair": [0.9, 0.1, 0, 0],
                "matrices": _rows(np.triu(random.random((2, 4, 4)) ** 2) + 3 * np.eye(4)),
            }
        },
        "inspections": methods,
        "repairs": {
            "patch": patch | {"cost": cost(4), "success": 0.8 if coin() else 1},
            "replace": renewal | {"cost": cost(12), "success": 0.9 if coin() else 1},
        },
        "components": components,
        "correlation": CORRELATIONS[random.integers(4) if correlated and count == 3 else 0],
        "system": {"type": "k_out_of_n", "k": max(count - 1, 1)},
    }
    if coin() if monitored is None else monitored:
        seen = {"detection": table()} if coin() else {"reports": _rows(random.random((4, 3)))}
        spec["monitoring"] = seen
    return spec


def random_actions(model, seed, *lead):
    """Half of them do nothing. Some are not open to their component."""
    random = np.random.default_rng(seed)
    shape = (*lead, model.size)
    return random.integers(len(model.actions), size=shape) * (random.random(shape) < 0.7)


class Joint:
    """A table over the states of all components at once, read from the spec's own numbers.

    A fifth state is that after a perfect repair.
    """

    def __init__(self, spec):
        self.spec, self.wear = spec, spec["deterioration"]["wear"]
        self.names = ["nothing", *spec["inspections"], *spec["repairs"]]
        model, count = Model(spec), len(spec["components"])
        # That the factors give the copula has a test of its own.
        priors = [model.chain(i).prior(model.hierarchy, i)[:, -4:] for i in range(count)]
        self.table = np.zeros((5,) * count)
        for g, weight in enumerate(model.hierarchy.weights):
            parts = np.meshgrid(*(np.r_[p[g], 0] for p in priors), indexing="ij")
            self.table += weight * np.prod(parts, 0)
        self.failed = np.array(list(itertools.product([0, 0, 0, 1, 0], repeat=count)))
        self.age, self.survival = [0] * count, 1.0

    def moved(self, i, matrix):
        return np.moveaxis(np.tensordot(self.table, matrix, (i, 0)), -1, i)

    def system(self):
        standing = len(self.age) - self.failed.sum(1)
        return self.table.ravel()[standing < self.spec["system"]["k"]].sum()

    def components(self):
        return self.table.ravel() @ self.failed

    def growth(self, i):
        matrix = np.eye(5)
        matrix[:4, :4] = self.wear["matrices"][min(self.age[i], 1)]
        return matrix

    def annual(self):
        later = [self.moved(i, self.growth(i)).ravel() @ f for i, f in enumerate(self.failed.T)]
        now = self.components()
        return np.divide(later - now, 1 - now, out=np.ones(len(now)), where=now < 1 - 1e-9)

    def is_open(self, i, name):
        kind = "inspections" if name in self.spec["inspections"] else "repairs"
        return name in self.spec["components"][i].get(kind, self.spec[kind])

    def price(self, i, name):
        own = self.spec["components"][i].get("inspections", {}).get(name)
        return own or (self.spec["inspections"] | self.spec["repairs"])[name]["cost"]

    def repair(self, i, name):
        repair, matrix = self.spec["repairs"][name], np.eye(5)
        if "matrix" in repair:
            matrix[:4, :4] = repair["matrix"]
        else:
            perfect = repair["effect"] == "perfect"
            matrix[:] = [0, 0, 0, 0, 1] if perfect else [*self.wear["after_repair"], 0]
        success = repair["success"]
        self.table, self.age[i] = self.moved(i, success * matrix + (1 - success) * np.eye(5)), 0

    def likelihoods(self, look):
        """[state, outcome]"""
        if "detection" in look:
            found = np.r_[look["detection"]["by_state"], 0]
            return np.column_stack([1 - found, found])
        rows = np.eye(4) if look["reports"] == "exact" else np.array(look["reports"])
        return np.vstack([rows, rows[0]])

    def see(self, i, look, outcome):
        """Returns the outcome's probability."""
        self.table = self.moved(i, np.diag(self.likelihoods(look)[:, outcome]))
        chance = self.table.sum()
        self.table /= max(chance, 1e-300)
        return chance

    def step(self, actions, outcomes, monitoring=None):
        """The year's costs: inspection, repair, campaign, risk. Sets `chance` of the outcomes."""
        spec, names, spent = self.spec, [self.names[a] for a in actions], np.zeros(4)
        for i, name in enumerate(names):
            if name in spec["repairs"]:
                self.repair(i, name)
                spent[1] += self.price(i, name)
        start = self.system()
        for i, name in enumerate(names):
            if name not in spec["repairs"]:
                self.table = self.moved(i, self.growth(i))
                self.age[i] += 1
        end, self.chance = self.system(), 1.0
        for i, name in enumerate(names):
            if monitoring is not None and monitoring[i] >= 0:
                self.chance *= self.see(i, spec["monitoring"], monitoring[i])
            if method := spec["inspections"].get(name):
                self.chance *= self.see(i, method, outcomes[i])
                spent[0] += self.price(i, name)
                if outcomes[i] == 1 and (repair := method.get("immediate_repair")):
                    self.repair(i, repair)
                    spent[1] += spec["repairs"][repair]["immediate_cost"]
        spent[2] = spec["costs"]["campaign"] * any(actions)
        exposed = max(end - start, 0) if spec["risk"] == "cumulative" else end
        risk = spec["costs"]["failure"] * self.survival * exposed
        self.survival *= 1 - end * (spec["risk"] == "annual_terminal")
        return np.r_[self.survival * spent[:3], risk] * spec["discount"] ** spec["first_year"]
