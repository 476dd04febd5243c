"""The data of a PostgreSQL or NATS server, to a file and back."""

import shutil
import subprocess


def dump_postgres(server, url, path):
    command = [server._bin / "pg_dump", "--no-owner", "--no-privileges", url]
    path.write_bytes(subprocess.check_output(command))


def load_postgres(server, path):
    """The URL of a new database that has the dump."""
    url = server.new_database()
    command = [server._bin / "psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", path, url]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return url


def pack(folder, path):
    shutil.make_archive(str(path.with_suffix("")), "zip", folder)


def dump_nats(server, path):
    server.kill()
    pack(server._folder / "jetstream", path)


def load_nats(server, path):
    server.kill()
    shutil.unpack_archive(path, server._folder / "jetstream")
    server.start()
