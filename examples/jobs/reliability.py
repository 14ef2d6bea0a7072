"""Reliability: the B10 life of parts that were inspected, and the repairs for each engine."""

import pandas as pd

import betastacy as bs

# A crack came between two inspections. A blank upper limit means that none was found.
cracks = pd.read_csv("examples/data/cracks.csv")
parts = bs.fit("lower", upper="upper", counts="parts", data=cracks, time_unit="days")
wanted = {"B10 life": bs.quantile(0.1), "Still sound": bs.survival([186, 606, 1209])}
life = parts.sample(wanted, rng=1).summary().table(subjects="Parts")
life.to_word("cracks.docx")
print(life, end="\n\n")
bs.plot.survival(parts, rng=1).figure.savefig("cracks.png")

# A row for each valve seat that was replaced, and one for the end of each engine's record.
valves = pd.read_csv("examples/data/valve_seats.csv")
engines = bs.fit_recurrent("time", "status", id="id", data=valves, time_unit="days")
wanted = {"Repairs for each engine": bs.mean_count([200, 400, 600])}
repairs = engines.sample(wanted, rng=1).summary().table(subjects="Engines")
repairs.to_word("repairs.docx")
print(repairs)
bs.plot.mean_count(engines, rng=1).figure.savefig("repairs.png")
