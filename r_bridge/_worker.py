"""The process that hosts R. It is run as a script, and answers pickled calls of `adapters.R`.

Only rpy2's low-level interface is used: it has no converters, and is the same in 3.5 and 3.6.
"""

import os
import pickle
import queue
import sys
import threading
from pathlib import Path
from typing import IO, Any


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # R must neither print into the replies nor read from the requests.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    sys.path[:] = inbox.get()

    from rpy2 import rinterface as r

    r.initr()
    adapters = r.baseenv["new.env"](parent=r.baseenv)
    r.baseenv["sys.source"](str(Path(__file__).with_name("adapters.R")), envir=adapters)
    reply: dict[str, Any] = {}
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        name, arguments = inbox.get()
        values = {
            key: r.StrSexpVector([value]) if isinstance(value, str) else r.FloatSexpVector(value)
            for key, value in arguments.items()
        }
        result = adapters["guarded"](adapters[name], **values)
        reply = dict(zip(result.do_slot("names"), map(list, result), strict=True))


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    """End the process once the caller has gone, even while R is busy."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
