"""A real PostgreSQL on 127.0.0.1. The launcher is the cluster example's."""

from examples.cluster.servers.postgres import Postgres

__all__ = ["Postgres"]
