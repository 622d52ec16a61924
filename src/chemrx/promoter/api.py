"""The promoter models and their checks. `chemrx.promoter.study` runs the fit itself."""

from chemrx.config import Config
from chemrx.errors import Finding, enforce
from chemrx.promoter.data.datasets import load_data, stand_in_promoters
from chemrx.promoter.model.models import load_promoter_model
from chemrx.promoter.model.pulse import with_pulse
from chemrx.sbml import Model
from chemrx.support.gathering import gathering


def pulsed_models(config: Config) -> dict[str, Model]:
    """Each of `fit.models` by name, driven by a 50-minute pulse. Their time is in minutes.

    The values are the model file's, with `fit.<name>.parameters` and the Hill fit applied.
    """
    result: dict[str, Model] = {}
    for name in config.fit.models:
        promoter = load_promoter_model(config, name)
        values = promoter.completed({})
        result[name] = with_pulse(promoter.model.with_values(values), promoter.input)
    return result


def check_fit(config: Config) -> None:
    """Raise `InvalidInput` with every problem in the fit's models, settings and data."""
    data = stand_in_promoters if config.fit.data is None else load_data
    found: list[Finding] = []
    for name in config.fit.models:
        with gathering(found):
            load_promoter_model(config, name)
    with gathering(found):
        data(config, config.fit.promoters)
    enforce(found)
