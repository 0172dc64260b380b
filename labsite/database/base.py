import selectors
from typing import Any

from django.db.backends.postgresql import base


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        """The pool's own check costs a round trip, and sleeps for seconds after each dead connection it meets."""
        link = super().get_new_connection(conn_params)
        if (pool := self.pool) and _is_hung_up(link):
            pool.drain()
            pool.putconn(link)
            link = super().get_new_connection(conn_params)
        return link


def _is_hung_up(link: Any) -> bool:
    """An idle connection has something to read only if it has ended."""
    with getattr(selectors, "PollSelector", selectors.SelectSelector)() as selector:
        selector.register(link.fileno(), selectors.EVENT_READ)
        return bool(selector.select(0))
