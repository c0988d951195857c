import pandas as pd

import quayplan

calls = pd.DataFrame(
    {
        "Vessel": ["Aurora Bay", "Delta Crest"],
        "ETA": pd.to_datetime(["2027-03-15 06:00", "2027-03-16 01:00"]),
        "LOA": [294, None],
        "Moves": [1650, 510],
    }
)
config = quayplan.Config(
    sections={"terminal": {"quay_metres": 800, "cranes": 8}, "defaults": {"loa": 200}}
)
instance = quayplan.read_instance(calls, config)
assert instance.vessels[1].assumed == {"loa": "200 m"}


result = quayplan.solve(instance, time_limit=5, gap=0.02)
print(result.to_frame("calls")[["Vessel", "From (m)", "Berths", "Leaves"]])
print(result.to_frame("costs"))


from quayplan.plugins.formats.tables import config_text, survey_table

survey = survey_table(calls.rename(columns={"ETA": "Comes"}))
assert [(c.header, c.field) for c in survey.columns if c.guessed] == [("Comes", "eta")]
print(config_text(survey))
