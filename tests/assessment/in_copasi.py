"""Run a written receiver on a given input, in COPASI and here."""

import basico
import libsbml
import numpy as np

import chemrx
from chemrx.channel.emissions import train
from chemrx.channel.timing import pulses

_STEPS = 16


def given_input(design, sent, seed):
    """Events that play one random path of the channel, and the times of the decisions."""
    config, period, until = design.config, design.brief.period, design.brief.until
    ends = until * np.arange(1, len(sent) + 1)
    channel, symbols = chemrx.prepare_channel(config.channel, ends[-1]), config.symbols
    whole = chemrx.emission(symbols, sent[0])
    emitted = train(pulses(symbols, period), np.array(sent), ends - until) if period else whole
    paths, network = channel.paths().draw(emitted, seed), design.model.network
    names = [f"S_{kind}" for kind in config.channel.kinds] or ["S"]
    times, events = (np.arange(_STEPS * len(sent)) + 0.25) * until / _STEPS, []
    for name, path in zip(names, paths if config.channel.kinds else [paths], strict=True):
        fine = path.at(times[:, None] + np.linspace(0, 0.7 * until / _STEPS, 40))
        if name in network.reacting:
            arrivals = zip(times, np.diff(fine[:, -1], prepend=0), strict=True)
            events += [(time, name, f"{name} + {count}") for time, count in arrivals]
        else:
            events += zip(times, [name] * times.size, map(str, fine.mean(1).round()), strict=True)
    if period and config.stream.clock == "supplied":
        for start in ends - until:
            events += [(start + 1e-6 * until, "Clock", str(network.initial.get("clock_high", 1)))]
            events += [(start + config.stream.reset_share * until, "Clock", "0")]
    return events, ends


def driven(sbml, events):
    document = libsbml.readSBMLFromString(sbml)
    for time, name, value in events:
        event = document.getModel().createEvent()
        event.setUseValuesFromTriggerTime(True)
        trigger, assignment = event.createTrigger(), event.createEventAssignment()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(libsbml.parseL3Formula(f"time >= {time}"))
        assignment.setVariable(name)
        assignment.setMath(libsbml.parseL3Formula(value))
    return libsbml.writeSBMLToString(document)


def decisions(design, folder, sent, seed):
    """For each symbol: what `receiver.xml` decides in COPASI, and what `receiver.ant` does here."""
    events, ends = given_input(design, sent, seed)
    read = [f"Y{k}" for k in range(design.config.symbols.count)]
    model = basico.load_model_from_string(driven((folder / "receiver.xml").read_text(), events))
    # COPASI's direct method passes over timed events while no reaction can fire.
    basico.add_reaction("tick", "-> Tick", model=model)
    basico.set_reaction_parameters("(tick).v", value=200 / design.brief.until, model=model)
    theirs = basico.run_time_course(
        model=model,
        duration=float(ends[-1]),
        intervals=len(sent),
        method="directMethod",
        use_seed=True,
        seed=seed,
        use_numbers=True,
        use_sbml_id=True,
        max_steps=10**8,
    )
    basico.remove_datamodel(model)
    own = chemrx.Model(driven(chemrx.load_model(folder / "receiver.ant").sbml, events))
    ours = chemrx.make_engine(own, observe=read).run(ends, seed=seed).amounts
    return theirs[read].to_numpy()[1:], ours
