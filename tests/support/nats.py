"""Real NATS servers on 127.0.0.1. The launcher is the cluster example's."""

from examples.cluster.servers.nats import Nats, NatsCluster, free_ports

__all__ = ["Nats", "NatsCluster", "free_ports"]
