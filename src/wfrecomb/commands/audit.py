"""wfrecomb audit: the battery, on a function or a program."""

import signal
from typing import Any

from wfrecomb import audit as battery
from wfrecomb.commands.reading import items, read_model
from wfrecomb.commands.run import REFUTED


def audit(simulator: list[str], flags: dict[str, Any], **options: Any) -> int:
    # The audit brings its own maps and founders, so these only have to go with the flags.
    links = ["inf" if "inf" in each else "0" for each in items(flags.get("male_rho") or "0")]
    pairs = flags.get("pairs") or "random"
    model, _, _ = read_model(flags | {"rho": ",".join(links), "n": str(len(links)), "pairs": None})
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that the simulator is ended too
        signal.signal(number, signal.default_int_handler)
    result = battery.audit(simulator, **model.keywords, pairs=pairs, **options)
    print(result)
    return REFUTED if result.verdict == "refuted" else 0
