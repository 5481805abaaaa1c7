"""An executor on a Dask cluster, whose futures end even if a result is lost with its worker."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from typing import Any


class ClusterExecutor(Executor):
    """Stands in for `client.get_executor(**options)`.

    If a worker dies before its result is fetched, Dask runs the task again. Should that fail,
    Dask's own executor drops the exception, and its future never ends.
    """

    def __init__(self, client: Any, **options: Any) -> None:
        self.client, self.options = client, options

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        task = self.client.submit(function, *args, **self.options | keywords)
        future: Future[Any] = Future()
        future.add_done_callback(lambda future: future.cancelled() and task.cancel())
        self.client.loop.add_callback(self.relay, task, future)
        return future

    async def relay(self, task: Any, future: Future[Any]) -> None:
        with suppress(InvalidStateError):  # the future has been cancelled
            try:
                result = await self.client.gather(task, asynchronous=True)
            except BaseException as error:
                future.set_exception(error)
            else:
                future.set_result(result)
