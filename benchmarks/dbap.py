"""Reads the discrete berth allocation files of Kramer, Lalla-Ruiz, Iori and Voß as instances.

Each berth is one section with one crane, and each ship is one section long. Their cost, the
weighted time in port, is a lateness cost plus a constant, which `offset` gives.
"""

from pathlib import Path

from quayplan import Horizon, Instance, Terminal, Vessel

BARRED = 99999


def _parts(path):
    numbers = map(int, Path(path).read_text().split())

    def take(count):
        return [next(numbers) for _ in range(count)]

    ships, berths = take(2)
    arrivals, opens = take(ships), take(berths)
    handling = [take(berths) for _ in range(ships)]
    return arrivals, opens, handling, take(berths), take(ships), take(ships)


def offset(path) -> int:
    _, _, handling, _, _, weights = _parts(path)
    return sum(weight * min(times) for weight, times in zip(weights, handling, strict=True))


def read(path) -> Instance:
    arrivals, opens, handling, closes, deadlines, weights = _parts(path)
    steps, vessels, stretches, rates = max(closes), [], [], []

    def berth(number):
        return {"from_section": number, "to_section": number + 1}

    for number, times in enumerate(handling):
        name, arrival, least = str(number + 1), arrivals[number], min(times)
        window = {"earliest_start": arrival, "latest_end": min(deadlines[number], steps)}
        expected = {"expected_start": arrival, "expected_end": arrival + least}
        work = {"workload": least, "min_cranes": 1, "max_cranes": 1}
        vessels.append(
            Vessel(id=name, length=1, delay_cost=weights[number], **window, **expected, **work)
        )
        if barred := [berth(n) for n, time in enumerate(times) if time == BARRED]:
            stretches.append({"vessels": [name], "never": barred})
        rates += [
            {"vessels": [name], "factor": time / least, **berth(n)}
            for n, time in enumerate(times)
            if least < time < BARRED
        ]
    closed = [
        {"start": start, "end": end, **berth(n)}
        for n, (opening, closing) in enumerate(zip(opens, closes, strict=True))
        for start, end in ((0, opening), (closing, steps))
        if start < end
    ]
    rules = {"stretches": stretches, "work_rates": rates, "closures": closed}
    free = {"interference": 1, "deviation_factor": 0, "crane_cost": 0, "setup_cost": 0}
    return Instance(
        name=Path(path).stem,
        terminal=Terminal(sections=len(opens), cranes=len(opens), **free),
        horizon=Horizon(steps=steps),
        vessels=vessels,
        rules={"delay_rates": {"waiting_cost": 0}} | {k: v for k, v in rules.items() if v},
    )
