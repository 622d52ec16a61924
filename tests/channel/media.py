"""The textbook's media, and plain Brownian motion in them, which shares no code with chemrx."""

import numpy as np

from chemrx import emission, load_config, prepare_channel
from chemrx.support.seeds import derive_seed

SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5}
ABSORBING = SPHERE | {"surface": "absorbing"}
REACTIVE = SPHERE | {"surface": "reactive", "adsorption": 20, "desorption": 5}
DUCT = {"medium": "duct", "distance": 200, "duct_radius": 10, "receiver_length": 20, "flow": 400}


def release(channel, until, molecules=1):
    """A prepared channel, and one release into it."""
    config = load_config(None, {"channel": channel, "symbols.molecules": [0, molecules]})
    return prepare_channel(config.channel, until), emission(config.symbols, 1)


def sampled(channel, sent, times, runs, how):
    """S by run and time, as a counting detector or as a circuit gets it."""
    counter, paths, rows = channel.medium.counter(channel, times), channel.paths(), []
    for run in range(runs):
        if how == "counter":
            counter.start(derive_seed(1, run))
            rows.append(counter.advance([sent, *channel.interference], times))
        else:
            rows.append(paths.draw(sent, derive_seed(2, run)).at(times))
    return np.array(rows)


def brownian(settings, times, molecules, step, seed=1):
    """Whether each molecule counts in S at each time, by steps of a fixed length."""
    random, spread = np.random.default_rng(seed), np.sqrt(2 * settings["diffusion"] * step)
    place, held = np.zeros((molecules, 3)), np.zeros(molecules, dtype=bool)
    place[:, 0], alive, seen = -settings["distance"], np.ones(molecules, dtype=bool), []
    place[:, 1] = settings.get("duct_radius", 0) * np.sqrt(random.random(molecules))
    for count in np.diff(np.rint(np.append(0, times) / step)).astype(int):
        for _ in range(count):
            moved = place + spread * random.standard_normal(place.shape)
            if decay := settings.get("degradation"):
                alive &= held | (random.random(molecules) < np.exp(-decay * step))
            if settings["medium"] == "duct":
                place = _in_duct(settings, place, moved, step)
            elif "surface" in settings:
                place, held = _at_surface(settings, place, moved, held, alive, step, random)
            else:
                place = moved + step * np.array(settings.get("flow", 0))
        if settings["medium"] == "duct":
            held = np.abs(place[:, 0]) < settings["receiver_length"] / 2
        passive = settings["medium"] == "free" and "surface" not in settings
        seen.append(
            alive & (np.linalg.norm(place, axis=1) < settings["radius"] if passive else held)
        )
    return np.array(seen).T


def _in_duct(settings, place, moved, step):
    radius, out = settings["duct_radius"], np.hypot(*moved[:, 1:].T)
    moved[:, 1:] *= np.where(out > radius, 2 * radius / out - 1, 1)[:, None]
    squares = (place[:, 1:] ** 2 + moved[:, 1:] ** 2).sum(axis=1) / 2
    moved[:, 0] += 2 * settings["flow"] * (1 - squares / radius**2) * step
    return moved


def _at_surface(settings, place, moved, held, alive, step, random):
    """A step is a Brownian bridge, which is pushed back by as far as it would have gone in."""
    radius, diffusion = settings["radius"], settings["diffusion"]
    out = np.linalg.norm(moved, axis=1)
    before, after = np.linalg.norm(place, axis=1) - radius, out - radius
    reach = (before - after) ** 2 + 4 * diffusion * step * random.exponential(size=len(out))
    depth = np.maximum((np.sqrt(reach) - before - after) / 2, 0)
    binds = depth * settings.get("adsorption", 1e30) / diffusion > random.exponential(size=len(out))
    binds &= alive & ~held
    moved *= (np.where(binds, radius, out + depth) / out)[:, None]
    leaves = random.random(len(out)) < -np.expm1(-settings.get("desorption", 0) * step)
    return np.where(held[:, None], place, moved), binds | (held & ~leaves)


def assert_same_law(counts, molecules, single):
    """Counts of so many molecules against single ones: in mean, variance and autocovariance.

    Each figure is held to 4.5 standard errors, which a correct program passes 149,999 times in
    150,000.
    """

    def moments(values):
        away = values - values.mean(axis=0)
        return np.hstack([values, away**2, away[:, 1:] * away[:, :-1]])

    ours, theirs = moments(counts) / molecules, moments(single.astype(float))
    error = np.sqrt(ours.var(axis=0) / len(ours) + theirs.var(axis=0) / len(theirs))
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4.5 * error).all()
    assert (single.mean(axis=0) > 0.005).all()
