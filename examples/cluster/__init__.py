"""Three workers, PostgreSQL and a NATS cluster: a worker is killed, then a leader."""
