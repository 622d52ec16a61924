"""Large networks: read as Antimony would read them, or refused before it starts."""

import random
import re

import libsbml
import pytest

from chemrx import ChemrxError, limits
from chemrx.engines import engine_findings
from chemrx.sbml import Model, antimony, parse_model, plain
from chemrx.sbml.expressions import evaluate

NUMBERS = ("0", "3", "2.5", "1e-3", ".5", "6.02E23", "0.12345678901234568", "1000000", "4.")


def random_network(rng):
    def term():
        return rng.choice(["", "", "2 ", "$"]) + rng.choice("ABCDEF")

    def law(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice([*"ABCD", "k1", "e2", "x0", "V", *NUMBERS[1:]])
        inner = law(depth - 1) + rng.choice(["+", " - ", "*", " * ", "/", "^"]) + law(depth - 1)
        return rng.choice(["{}", "{}", "({})", "(-{})"]).format(inner)

    lines = [f"{name} = {rng.choice(NUMBERS)}" for name in ("k1", "e2", "x0", "E")]
    for name in "ABCD":
        start = rng.choice(["species ", "substanceOnly species ", "species $", "species Z{0}, "])
        place, value = rng.choice(["", " in V"]), rng.choice(["", f" = {rng.choice(NUMBERS)}"])
        lines.append(start.format(name) + name + place + value)
    for index in range(4):
        sides = (" + ".join(term() for _ in range(rng.randrange(n, 3))) for n in (0, 1))
        label = rng.choice(["", f"J{index}: "])
        lines.append(f"{label}{rng.choice([' => ', '->']).join(sides)}; {law(3)}")
    lines += rng.choice([[], ["const k1, V"], ["const c = 2"]])
    rng.shuffle(lines)
    text = rng.choice(["\n", "; ", "; // a -> note\n\n"]).join(["compartment V = 2", *lines])
    return rng.choice(["{}", "model *net()\n{}\nend\n", "model net\n{}\nend"]).format(text)


def short_way(text, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(plain, "LEAST_REACTIONS", 0)
        return plain.plain_sbml(antimony.without_comments(text))


def test_a_plain_network_is_what_antimony_makes_of_it(monkeypatch):
    def summary(model):
        # Antimony nests some sums and signs in another way.
        state = {name: 1.1 + index / 7 for index, name in enumerate(model.network.initial)}
        rates = [float(evaluate(reaction.rate, state)) for reaction in model.network.reactions]
        return re.sub("<math.*?</math>", "", model.sbml, flags=re.S), rates

    for seed in range(40):
        text = random_network(random.Random(seed))
        ours, theirs = summary(Model(short_way(text, monkeypatch))), summary(parse_model(text))
        assert ours[0] == theirs[0], text
        assert ours[1] == pytest.approx(theirs[1], rel=1e-12, nan_ok=True), text


@pytest.mark.parametrize(
    "more",
    [
        *("k = 2", "J: B => ; 1", "B => ; k * time", "B => ; PI", "B => ; J", "J = 2", "B => ; u"),
        *("B => ; 2 k", "B => ; exp(k)", "B => ; k k", "B => ; (k", "B => ; k *", "B =>", "x := 2"),
        *("x = 2 * k", "x = 2 mole", "at time > 1: k = 0", "const A", "end", "_J0: B => ; 1"),
        *("compartment A = 1", "species J", "species C in W", "k B => ; 1", "B => ; k > 1", "/* a"),
    ],
)
def test_anything_else_is_left_to_antimony(more, monkeypatch):
    text = "J: A => B; k * A; k = 1; A = 5\n"
    assert short_way(text, monkeypatch)
    assert short_way(text + more, monkeypatch) is None


@pytest.mark.parametrize(
    "word", ["gamma", "gene", "delay", "volume", "DNA", "log10", "Gene", "cell"]
)
@pytest.mark.parametrize(
    "use", ["A => ; {0} * A; {0} = 2", "{0} => ; {0}; {0} = 2", "{0}: A => ; A"]
)
def test_both_readers_take_the_same_names(word, use, monkeypatch):
    text = "A = 5\n" + use.format(word)
    if short_way(text, monkeypatch):
        assert word in ("Gene", "cell") and f'id="{word}"' in parse_model(text).sbml
    else:
        with pytest.raises(ChemrxError, match=f"'{word}' is a reserved word"):
            parse_model(text)


def test_many_products_without_a_value_get_one_warning():
    text = "".join(f"X{i} => X{i + 1}; k * X{i}\n" for i in range(400)) + "k = 1; X0 = 9"
    (finding,) = engine_findings(parse_model(text))
    assert (finding.severity, finding.problem[:11]) == ("warning", "400 species")


def too_many():
    count = limits.REACTIONS + 1
    yield "A => B; exp(A)\n" * count
    yield "model m0()\n A => B; A\nend\n" + "".join(
        f"model m{i + 1}()\n a: m{i}(); b: m{i}()\nend\n" for i in range(15)
    )
    reactions = '<reaction id="J"/>' * count
    yield f"<sbml><model><listOfReactions>{reactions}</listOfReactions></model></sbml>"


@pytest.mark.parametrize("text", list(too_many()), ids=["written out", "nested", "SBML"])
def test_too_many_reactions_are_refused_before_they_are_read(text, monkeypatch):
    monkeypatch.delattr(antimony, "_session")
    monkeypatch.delattr(libsbml, "readSBMLFromString")
    with pytest.raises(ChemrxError, match="more than the limit of 20,000 reactions"):
        parse_model(text)
