import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quayplan import InputError

LENGTHS = '[ships]\nfile = "ships.csv"\n'
HAMBURG = f'{LENGTHS}[dcsa]\nport = "deham"\n[table.keep]\nTerminal = ["CTA", "CTB"]\n'


def call(day, port="DEHAM", terminal="CTA", **more):
    stamps = [("ARRI", "PLN", "02"), ("ARRI", "EST", "06"), ("DEPA", "PLN", "18")]
    return {
        "transportCallReference": f"R{day}",
        "location": {"UNLocationCode": port, "facilitySMDGCode": terminal},
        "timestamps": [
            {
                "eventTypeCode": event,
                "eventClassifierCode": kind,
                "eventDateTime": f"2027-03-{day}T{hour}:00:00+01:00",
            }
            for event, kind, hour in stamps
        ],
        **more,
    }


def service(*calls):
    vessel = {"vesselName": "Aurora", "vesselIMONumber": "1234567", "transportCalls": list(calls)}
    return {"carrierServiceCode": "N1", "vesselSchedules": [vessel]}


SCHEDULE = json.dumps(
    [
        service(
            call(15),
            call(16, port="NLRTM", terminal="RWG"),
            call(17, statusCode="OMIT"),
            call(18, statusCodes=["SLID", "BLNK"]),
            call(19, terminal="CTB", statusCode="OMIT", statusCodes=["ADHO"]),
        ),
        service(call(15)),
    ]
)


@pytest.fixture(autouse=True)
def ships(tmp_path):
    (tmp_path / "ships.csv").write_text("Name,IMO,LOA\nFormer Name,IMO 1234567,200\n")


def test_a_port_is_read_with_its_latest_times(read):
    instance = read(SCHEDULE, HAMBURG, "ovs.json")
    assert [(v.id, v.length, v.expected_start, v.expected_end) for v in instance.vessels] == [
        ("Aurora (15 Mar)", 22, 6, 18),
        ("Aurora (19 Mar)", 22, 102, 114),
    ]
    notes = "\n".join(instance.notes)
    for said in (
        "(call 4 R18): cancelled, omitted or blanked",
        "1 call at another port",
        "1 call listed twice",
    ):
        assert said in notes
    assert "not apply" not in notes


def test_a_terminal_is_enough(read):
    instance = read(SCHEDULE, f'{LENGTHS}[dcsa]\nterminal = "CTB"', "ovs.json")
    assert list(instance.index) == ["Aurora"]


@pytest.mark.parametrize(
    ("content", "config", "told"),
    [
        (SCHEDULE, LENGTHS, "DEHAM, NLRTM; set port under [dcsa]"),
        (SCHEDULE, '[dcsa]\nport = "KRPUS"', "choose from DEHAM, NLRTM"),
        (SCHEDULE, '[dcsa]\nterminal = "CTA"', "under [ships]"),
        (SCHEDULE, '[dcsa]\nport = "DEHAM"', "CTA, CTB, which may not share a quay"),
        (json.dumps([service(call(15, statusCode="OMIT"))]), LENGTHS, "(call 1 R15): cancelled"),
        (json.dumps([service(call(15, timestamps=[]))]), HAMBURG, "call 1 R15, ETA: is blank"),
        (SCHEDULE[:-9], HAMBURG, "not valid JSON"),
    ],
    ids=range(7),
)
def test_mistakes_are_named(refusal, content, config, told):
    assert told in refusal(content, config, "ovs.json")


def places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


@given(st.integers(0, 999), st.sampled_from([None, 7, 1e999, True, "", "\ud800", [1], [{}], {}]))
def test_no_value_makes_it_crash(read, place, value):
    data = [service(call(15, statusCodes=["ADHO"]))]
    parent, key = (found := list(places(data)))[place % len(found)]
    parent[key] = value
    try:
        outcome = read(json.dumps(data), HAMBURG, "ovs.json").vessels[0].length
    except InputError as error:
        outcome = str(error)
    assert outcome == 22 or "ovs.json" in outcome


def test_several_estimates_and_actual_times(read):
    late = call(15)
    first = late["timestamps"][1]
    late["timestamps"] += [first | {"eventDateTime": "2027-03-15T08:00:00.000000+01:00"}]
    instance = read(json.dumps([service(late)]), LENGTHS, "ovs.json")
    assert instance.vessels[0].expected_start == 8
    assert "the last listed of several EST arrivals" in str(instance.notes)
    late["timestamps"] += [first | {"eventClassifierCode": "ACT"}]
    for config, step in (("", 6), ('[table]\ntimes = "expected"', 8)):
        found = read(json.dumps([service(late)]), LENGTHS + config, "ovs.json")
        assert found.vessels[0].expected_start == step


def test_dummy_vessels_are_known_by_name_alone(read):
    services = [service(call(15)), service(call(15))]
    for number, each in enumerate(services):
        each["vesselSchedules"][0] |= {"isDummyVessel": True, "vesselName": f"ZZZTBN{number}"}
    instance = read(json.dumps(services), LENGTHS + "[defaults]\nloa = 300", "ovs.json")
    assert [(v.id, v.length) for v in instance.vessels] == [("ZZZTBN0", 32), ("ZZZTBN1", 32)]
    assert "no ship is assigned yet" in str(instance.notes)


def test_status_codes_and_a_bad_call(read, refusal):
    calls = [call(15, statusCode="OMIT", statusCodes=[]), call(17, statusCodes=["DRYD"]), call(19)]
    calls[2]["timestamps"][0]["eventClassifierCode"] = "REQ"
    content = json.dumps([service(*calls)])
    assert "call 3 R19: eventClassifierCode must be" in refusal(content, LENGTHS, "ovs.json")
    instance = read(content, LENGTHS + '[table]\nbad_rows = "skip"', "ovs.json")
    assert list(instance.index) == ["Aurora (15 Mar)", "Aurora (17 Mar)"]
    assert "DRYD (dry dock)" in str(instance.notes)
