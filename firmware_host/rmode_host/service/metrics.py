"""A service's status in Prometheus's text format. An unknown value has no sample."""

from collections.abc import Iterable, Iterator, Mapping

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from rmode_host.service.alarms import Health, ServiceStatus

METRICS_TYPE = CONTENT_TYPE_LATEST

Family = tuple[str, str, Iterable[tuple[Mapping[str, str], float | None]]]
"""A name without `rmode_`, its meaning, and each sample's labels and value."""


def metrics_text(status: ServiceStatus, own: Iterable[Family]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Snapshot([*_common(status), *own]))
    return generate_latest(registry)


def _common(status: ServiceStatus) -> Iterator[Family]:
    yield "healthy", "Corrections or fixes are going out.", [({}, status.health != Health.FAILED)]
    yield "simulated", "The boards are virtual.", [({}, status.simulated)]
    yield "alarms", "How many alarms are raised.", [({}, len(status.alarms))]
    raised = dict.fromkeys((alarm.code, alarm.subject) for alarm in status.alarms)
    yield "alarm", "A raised alarm.", [({"code": c, "subject": s}, 1) for c, s in raised]


class _Snapshot(Collector):
    def __init__(self, families: list[Family]) -> None:
        self._families = families

    def collect(self) -> Iterator[Metric]:
        for name, meaning, samples in self._families:
            kind = "counter" if name.endswith("_total") else "gauge"
            metric = Metric(f"rmode_{name.removesuffix('_total')}", meaning, kind)
            for labels, value in samples:
                if value is not None:
                    metric.add_sample(f"rmode_{name}", dict(labels), value)
            yield metric
