"""The BACASP benchmark files of Correcher, Perea and Alvarez-Valdes."""

from pathlib import Path

from quayplan import Config, Horizon, Instance, Terminal, Vessel, fields, hookimpl
from quayplan.errors import InputError, about
from quayplan.extension.readers import Reader
from quayplan.files import disk

_HEAD = "sections horizon cranes vessels"
_VESSEL = (
    "length arrival due position_cost wait_cost late_cost desired_position min_cranes max_cranes"
)


@hookimpl
def readers() -> list[Reader]:
    return [Reader((".dat",), _read)]


def _read(path: Path, config: Config) -> Instance:
    lines = [
        (n, line.split())
        for n, line in enumerate(disk.read_text(path).splitlines(), 1)
        if line.strip()
    ]
    number, words = lines[0] if lines else (1, [])
    with about(path, f"line {number}"):
        if len(words) != len(_HEAD.split()):
            raise InputError(f"must hold four numbers: {_HEAD}")
        sections, steps, cranes, count = _numbers(words)
        terminal = Terminal(
            sections=sections,
            cranes=cranes,
            interference=1,
            deviation_factor=0,
            crane_cost=0,
            setup_cost=0,
        )
        horizon = Horizon(steps=steps)
        if lines[1:] and lines[1][1][0].upper().startswith("C"):
            raise InputError(
                "is followed by a line that starts with C, so this is the BACASP variant with "
                "crane setup and travel times, which quayplan does not model; "
                "use a file of the sets without them, such as GenMB or GenPK"
            )
        if count != len(lines) - 1:
            raise InputError(
                f"promises {count} vessels, but {len(lines) - 1} follow; is the file cut short?"
            )
    vessels = []
    for name, (number, words) in enumerate(lines[1:], 1):
        with about(path, f"line {number}"):
            vessels.append(_vessel(str(name), _numbers(words), steps))
    with about(path, f"line {lines[0][0]}"):
        return Instance(name=path.stem, terminal=terminal, horizon=horizon, vessels=vessels)


def _vessel(name: str, numbers: list[int], horizon: int) -> Vessel:
    if len(numbers) < 10 or len(numbers) - 9 != numbers[8] - numbers[7] + 1:
        raise InputError(
            f"vessel {name} must hold {_VESSEL}, and then the steps for each number of cranes"
        )
    length, arrival, due, position_cost, wait_cost, late_cost, desired, fewest, most = numbers[:9]
    return Vessel(
        id=name,
        length=length,
        preferred_position=desired - 1,
        earliest_start=arrival,
        expected_start=arrival,
        # `due` is the last step of work, and our ends are one past it.
        expected_end=due + 1,
        latest_end=horizon,
        workload=0,
        min_cranes=fewest,
        max_cranes=most,
        delay_cost=wait_cost,
        extra={
            "lateness_cost": late_cost,
            "position_cost": position_cost,
            "handling_steps": numbers[9:],
        },
    )


def _numbers(words: list[str]) -> list[int]:
    for word in words:
        if not (word.isascii() and word.removeprefix("-").isdigit() and len(word) < 12):
            raise InputError(f"{fields.shown(word)} must be a whole number")
    return [int(word) for word in words]
