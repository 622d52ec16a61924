"""The experiments on a config: each designs its receivers, checks its link and simulates that."""

from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.design.link import DesignedLink
from chemrx.errors import enforce
from chemrx.link.checks import checked
from chemrx.link.counted.ber import ErrorRates, count_errors
from chemrx.link.duration import duration_findings
from chemrx.link.rare.rates import RareRates, sample_errors
from chemrx.link.stream.rates import StreamRates, send_streams


def error_rates(config: Config, threads: int = 1, progress: bool = False) -> ErrorRates:
    """Count the errors on single symbols, as `chemrx ber` does.

    Args:
        config: the link. Its section `ber` names the detectors, the times and the runs.
        threads: worker processes. The result does not depend on them.
        progress: whether to show a bar on a terminal.

    Returns:
        The error rates as `table`, further tables, the `models` simulated, and `save(folder)`.
    """
    warn_of_unused(config, "ber")
    link = checked(DesignedLink(config))
    enforce(duration_findings([link], "ber.runs"))
    return count_errors(link, threads, progress)


def stream_rates(config: Config, threads: int = 1, progress: bool = False) -> StreamRates:
    """Send one stream for each receptor count and period, as `chemrx stream` does.

    Args:
        config: the link. Its section `stream` names the detectors, the periods and the message.
        threads, progress: as for `error_rates`.

    Returns:
        The error rates as `table`, what arrived as `messages`, and `save(folder)`.
    """
    warn_of_unused(config, "stream")
    links = [checked(DesignedLink(config, period)) for period in config.stream.periods]
    enforce(duration_findings(links, "stream.length"))
    return send_streams(links, threads, progress)


def rare_error_rates(config: Config, threads: int = 1, progress: bool = False) -> RareRates:
    """Estimate error rates that are too small to count, as `chemrx rare` does.

    Args:
        config: the link. Its section `rare` gives the times and the precision.
        threads, progress: as for `error_rates`.

    Returns:
        The error rates as `table`, the reasons for any bounds as `notes`, and `save(folder)`.
    """
    warn_of_unused(config, "rare")
    return sample_errors(config, DesignedLink, threads, progress)
