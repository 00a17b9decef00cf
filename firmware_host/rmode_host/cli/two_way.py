"""What `rmode correct --two-way` prints and warns of."""

from collections import Counter
from collections.abc import Iterator, Mapping

from rmode_host.asf import DelaySeries, Site
from rmode_host.asf.two_way import Method, correct_two_way
from rmode_host.cli.output import Row, warn
from rmode_host.errors import InputError
from rmode_host.utc import format_utc


def two_way_rows(site: Site, hub: DelaySeries, remotes: Mapping[str, DelaySeries]) -> Iterator[Row]:
    counts: Counter[tuple[str, Method]] = Counter()
    for correction in correct_two_way(site, hub, remotes, warn=warn):
        counts[correction.remote, correction.method] += 1
        yield correction._asdict() | {"utc": format_utc(correction.utc)}
    if not counts:
        raise InputError("the logs hold too few turns: a value needs three in a row")
    for remote in (each for each in site.remote if each.name in remotes):
        name = remote.name
        if not counts[name, Method.TWO_WAY]:
            warn(f"{name}: too few turns for a value, which needs three in a row")
        if one_way := counts[name, Method.ONE_WAY]:
            warn(f"{name}: {one_way} values are one-way, for want of the other direction")
        if "equipment_delay_ns" not in remote.model_fields_set:
            warn(f"{name} has no equipment_delay_ns. ASF needs none, but clock_ns includes it")
