"""Lives the same weeks under other tunings of the running plan, and compares each with the default.

python benchmarks/lived.py INPUT CONFIG --weeks 8 caution=2 sample=0 "scenarios=20 reach_days=0"
"""

import argparse
import time
from pathlib import Path
from unittest.mock import patch

import attrs

import quayplan
from quayplan.plugins.running import planning
from quayplan.plugins.simulation import simulate
from quayplan.plugins.uncertainty.evaluating.results import difference, interval


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path)
    parser.add_argument("config", type=Path)
    parser.add_argument("tunings", nargs="+", help="Fields of planning.Tuning, as NAME=VALUE.")
    parser.add_argument("--policy", default="robust")
    for name, default in (("weeks", 8), ("seed", 100), ("iterations", 200)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_intermixed_args()
    config = quayplan.read_config(arguments.config)
    instance, policy = quayplan.read_instance(arguments.input, config), arguments.policy
    # One thread keeps the weeks in this process, which alone has the tuning.
    config = config.overridden(seed=arguments.seed, threads=1)
    print("| Tuning | Cost | Against the default | 95% interval | Berths broken | s a week |")
    default: list[float] = []
    for words in ("", *arguments.tunings):
        pairs = (word.split("=") for word in words.split())
        values = {name: float(text) if "." in text else int(text) for name, text in pairs}
        began = time.process_time()
        with patch.object(planning, "TUNING", attrs.evolve(planning.TUNING, **values)):  # type: ignore[arg-type]
            lived = simulate(
                instance,
                config,
                weeks=arguments.weeks,
                policies=policy,
                iterations=arguments.iterations,
            )
        default = default or lived.values(policy)
        share = difference(lived.values(policy), default).share
        assert share
        print(
            f"| {words or 'default'} | {lived.mean(policy).mean:,.0f} | {share.mean:+.1%} "
            f"| {interval(share, '+.1%')} | {lived.mean(policy, 'berths_broken').mean:.1f} "
            f"| {(time.process_time() - began) / arguments.weeks:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
