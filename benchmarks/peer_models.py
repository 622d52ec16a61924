"""The paper's medium, voxel by voxel, in four other simulators.

Each builder returns `run(rate, seed)`, which emits for 20 s, diffuses for 20 s more, and gives the
number of molecules left. No peer is asked for a receiver, or even for a path.
"""

from collections.abc import Callable

import numpy as np

from chemrx.channel.box.grid import Grid

Run = Callable[[float, int], float]
ON = OFF = 20.0


def _steps(medium: Grid) -> list[tuple[int, int | None, float]]:
    """(from, to, rate) of every hop and loss."""
    hops = zip(*np.nonzero(medium.hops), strict=True)
    steps: list[tuple[int, int | None, float]]
    steps = [(int(v), int(medium.neighbours[v, d]), float(medium.hops[v, d])) for v, d in hops]
    return steps + [(v, None, float(rate)) for v, rate in enumerate(medium.loss) if rate]


def _sbml(medium: Grid) -> str:
    from chemrx.sbml import parse_model

    lines = ["unit substance = item", "unit extent = item", "emission = 0"]
    lines += [f"substanceOnly species V{voxel} = 0" for voxel in range(medium.loss.size)]
    lines += [f"=> V{medium.sources[0]}; emission"]
    for index, (origin, target, rate) in enumerate(_steps(medium)):
        product = "" if target is None else f"V{target}"
        lines += [f"k{index} = {rate!r}", f"V{origin} => {product}; k{index} * V{origin}"]
    return parse_model("\n".join(lines)).sbml


def ecell4(medium: Grid) -> Run:
    """The next-subvolume method. Its world is periodic, so a layer of empty voxels is the wall."""
    from ecell4_base import core, meso

    config = medium.config
    width, sizes = config.width, [count + 1 for count in config.voxels]
    molecule = core.Species("S", 0.0, config.diffusion, "Box")
    source, sink = core.Species("Source", 0.0, 0.0), core.Species("Sink", 0.0, 0.0)
    face = medium.loss[medium.loss > 0].min()

    def place(voxel: int) -> object:
        return core.Integer3(*map(int, np.unravel_index(voxel, config.voxels)))

    def run(rate: float, seed: int) -> float:
        model = core.NetworkModel()
        for species in (molecule, source, sink):
            model.add_species_attribute(species)
        model.add_reaction_rule(core.ReactionRule([source], [source, molecule], rate))
        model.add_reaction_rule(core.ReactionRule([molecule, sink], [sink], face * width**3))
        edges = core.Real3(*(count * width for count in sizes))
        world = meso.World(edges, core.Integer3(*sizes), core.GSLRandomNumberGenerator(seed + 1))
        world.bind_to(model)
        box = core.AABB(core.Real3(0, 0, 0), core.Real3(*config.size))
        world.add_structure(core.Species("Box"), box)
        world.add_molecules(source, 1, place(medium.sources[0]))
        for voxel in np.flatnonzero(medium.loss).tolist():
            world.add_molecules(sink, round(medium.loss[voxel] / face), place(voxel))
        simulator = meso.Simulator(world, model)
        simulator.run(ON)
        world.remove_molecules(source, 1)
        simulator.initialize()
        simulator.run(OFF)
        return float(world.num_molecules(core.Species("S")))

    return run


def copasi(medium: Grid) -> Run:
    """Gibson and Bruck's next-reaction method."""
    import basico

    model = basico.load_model_from_string(_sbml(medium))
    options = {"method": "stochastic", "intervals": 1, "max_steps": 10**9, "use_numbers": True}
    options |= {"model": model, "use_seed": True, "automatic": False}

    def run(rate: float, seed: int) -> float:
        core = model.getModel()
        core.applyInitialValues()
        for part, (emission, duration) in enumerate([(rate, ON), (0.0, OFF)]):
            core.getModelValue("emission").setValue(emission)
            table = basico.run_time_course(
                duration=duration, seed=2 * seed + part + 1, use_initial_values=False, **options
            )
        return float(table.iloc[-1].sum())

    return run


def rebop(medium: Grid) -> Run:
    """The direct method, with sparse updates."""
    from rebop import Gillespie

    def run(rate: float, seed: int) -> float:
        counts = {f"V{voxel}": 0 for voxel in range(medium.loss.size)}
        for part, (emission, duration) in enumerate([(rate, ON), (0.0, OFF)]):
            network = Gillespie()
            network.add_reaction(emission, [], [f"V{medium.sources[0]}"])
            for origin, target, k in _steps(medium):
                network.add_reaction(k, [f"V{origin}"], [] if target is None else [f"V{target}"])
            result = network.run(counts, duration, 1, rng=2 * seed + part, sparse=True)
            counts = {name: int(result[name][-1]) for name in counts}
        return float(sum(counts.values()))

    return run


def roadrunner(medium: Grid) -> Run:
    """The direct method."""
    from roadrunner import RoadRunner

    runner = RoadRunner(_sbml(medium))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False

    def run(rate: float, seed: int) -> float:
        runner.reset()
        runner.integrator.seed = seed + 1
        runner["emission"] = rate
        runner.simulate(0, ON, 2)
        runner["emission"] = 0
        return float(np.sum(runner.simulate(ON, ON + OFF, 2)[-1][1:]))

    return run


PEERS = {"E-Cell4 meso": ecell4, "COPASI": copasi, "rebop": rebop, "libRoadRunner": roadrunner}
