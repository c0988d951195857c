"""How often the learnt 10-90% range of arrivals holds, over a folder of exports.

python benchmarks/learning.py FOLDER --days 28

FOLDER is as for updates.py. The first table learns from the calls that had sailed after so many
days, and tries the calls that berthed later. The second is the log's, in which each update learnt.
"""

import argparse
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import quayplan
from quayplan.plugins.board import figures, update
from quayplan.plugins.running import learning
from quayplan.plugins.uncertainty.scenarios.settings import overridden


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=28)
    arguments = parser.parse_args()
    config = quayplan.read_config(arguments.folder / "terminal.toml")
    config = overridden(config, learn=True, count=1)
    exports = sorted((arguments.folder / "exports").iterdir())
    times = [datetime.strptime(export.stem, "%Y-%m-%dT%H%M") for export in exports]
    split = times[0] + timedelta(arguments.days)
    with tempfile.TemporaryDirectory() as folder:
        for export, now in zip(exports, times, strict=True):
            update(export, folder, config, now=now, time_limit=0.1, threads=1)
        earlier, later = figures(folder, until=split), figures(folder, since=split)
    laws, _ = learning.learnt(earlier.calls)
    tried = learning.errors(
        call for call in later.calls if call.berthed and call.berthed.replace(tzinfo=None) >= split
    )
    print("| Ahead | Calls learnt from | Range (h) | ETAs whose range held |")
    for lead, hours in laws.items():
        low, high = learning.usual_range(hours)
        inside = [low <= error <= high for call in tried[lead] for error in call]
        held, count = sum(inside), len(inside)
        print(
            f"| {lead} | {len(learning.errors(earlier.calls)[lead])} | {low:+.1f} to {high:+.1f} "
            f"| {held} of {count} ({held / max(count, 1):.0%}) |"
        )
    print(later)


if __name__ == "__main__":
    main()
