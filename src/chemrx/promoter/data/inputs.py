"""The inputs that a config describes: the 30 Msn2 profiles, or a table of measurements."""

import math
from collections import defaultdict

from chemrx import limits
from chemrx.config.fit import InputConfig
from chemrx.errors import ChemrxError, log
from chemrx.promoter.data.columns import expected_columns, name_key, natural_order
from chemrx.promoter.model.profiles import Profile, msn2_profiles, sampled_profile
from chemrx.support.cells import Numbers
from chemrx.support.rows import Row
from chemrx.support.sheets import read_table


def load_profiles(settings: InputConfig) -> tuple[Profile, ...]:
    """Every input profile. All of them start at one time, which is 0 or earlier."""
    if settings.table is None:
        if settings.scale != 1:
            raise ChemrxError("fit.input.scale applies to a table. Set fit.input.table as well.")
        return msn2_profiles()
    table = read_table(settings.table, expected_columns(settings.columns, "fit.input.columns"))
    numbers = Numbers(table)
    names: dict[str, str] = {}
    samples: dict[str, dict[float, float]] = defaultdict(dict)
    seen: dict[tuple[str, float], Row] = {}
    negative = 0
    for row in table.rows:
        name, time, value = row.text("profile"), numbers(row, "time"), numbers(row, "value")
        if time is None or value is None or math.isnan(value):
            continue
        key = name_key(name)
        if not name or math.isnan(time):
            table.refuse(row, f"the {'time' if name else 'profile'} is missing.", "Fill it in.")
        elif (first := seen.setdefault((key, time), row)) is not row:
            mend = "Keep one. For sudden changes, set fit.input.interpolation to step."
            table.refuse(row, f"it repeats the profile and time of {first.place}.", mend)
        else:
            names[key] = min(name, names.get(key, name))
            samples[key][time] = max(value, 0.0) * settings.scale
            negative += value < 0
    table.enforce()
    if not samples:
        raise ChemrxError(f"{table.path}: every value is missing.")
    if len(samples) > limits.FIT_PROFILES:
        raise ChemrxError(f"{table.path}: it has more than {limits.FIT_PROFILES} profiles.")
    if max(map(len, samples.values())) > limits.FIT_INPUT_SAMPLES:
        raise ChemrxError(
            f"{table.path}: a profile has more than the limit of {limits.FIT_INPUT_SAMPLES:,} "
            "samples. Thin it out."
        )
    if negative:
        log.warning("%s: %d negative input values count as 0.", table.path, negative)
    origin = min(0.0, *(min(times) for times in samples.values()))
    return tuple(
        sampled_profile(names[key], samples[key], origin, settings.interpolation == "step")
        for key in sorted(samples, key=natural_order)
    )
