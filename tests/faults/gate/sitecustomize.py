"""With this folder on PYTHONPATH, a test can hold a real worker in the middle of a part, or have it die."""

import os
import signal
import sys
import time
from pathlib import Path

if "--queues=parts" in sys.orig_argv:
    from somnarium.framework.running import steps

    gate, run_part = Path(os.environ["GATE"]), steps.run_part

    def gated(analysis, parameters, step, source, part):
        tables = run_part(analysis, parameters, step, source, part)
        if step == "compute":
            closed = list(gate.glob("closed-*"))  # A later closing is not for this part.
            with (gate / "computed").open("a") as log:
                log.write(f"{source.name}\n")
            if (gate / f"fatal-{source.name}").exists():
                os.kill(os.getpid(), signal.SIGKILL)
            closed += gate.glob(f"hanging-{source.name}")
            while any(path.exists() for path in closed):
                time.sleep(0.05)
        return tables

    steps.run_part = gated
