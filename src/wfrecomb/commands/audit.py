"""wfrecomb audit: the battery, on a function or a program."""

import signal
from typing import Any

from wfrecomb import audit as battery
from wfrecomb.commands.reading import read_model
from wfrecomb.commands.run import REFUTED


def audit(simulator: list[str], flags: dict[str, Any], **options: Any) -> int:
    model, _, _ = read_model({"rho": "0", "n": "1"} | flags)
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that the simulator is ended too
        signal.signal(number, signal.default_int_handler)
    result = battery.audit(simulator, **model.keywords, **options)
    print(result)
    return REFUTED if result.verdict == "refuted" else 0
