"""Life-years gained: what does adjuvant therapy for colon cancer add, over a lifetime?"""

import pandas as pd

import betastacy as bs

colon = pd.read_csv("examples/data/colon.csv")
colon["arm"] = pd.Categorical(colon["arm"], ["Obs", "Lev+5FU"])  # the first is the reference
study = {"group": "arm", "data": colon, "time_unit": "days", "unit": "years"}
ages = colon["age"] + 0.5  # they are ages at the last birthday
general = bs.life_table("examples/data/us_2014.csv", age=ages, sex=colon["sex"])

base = bs.Extrapolation(background=general, wanes_to="Obs", waning=(8, 12))
arms = bs.fit_groups("days", "died", prior=base, **study)
wanted = {"trial": bs.rmst(8), "Life-years": bs.mean(), "discounted": bs.mean(discount=0.035)}
print(arms.sample(wanted, rng=1).summary().table(), end="\n\n")
bs.plot.survival(arms, horizon=40, rng=1).figure.savefig("life-years.png")

# The data cannot choose among assumptions about later years, so show several.
scenarios = {
    "The effect wanes from 8 to 12 years": base,
    "Each arm goes on by itself": bs.Extrapolation(background=general),
    "The excess hazard falls": bs.Extrapolation(background=general, hazard="falling"),
    "Cure after 10 years": bs.Extrapolation(background=general, cured_after=10),
}
rows = {}
for name, prior in scenarios.items():
    drawn = bs.fit_groups("days", "died", prior=prior, **study).sample(wanted, rng=1)
    rows[name] = drawn.summary().table().to_pandas().loc["Life-years"]
print(pd.DataFrame(rows).T.iloc[:, 2:].to_string())  # the gain, and the probability of one
