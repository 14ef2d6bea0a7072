"""A trial's report: does levamisole with fluorouracil help after surgery for colon cancer?"""

import pandas as pd

import betastacy as bs

colon = pd.read_csv("examples/data/colon.csv")
colon["arm"] = pd.Categorical(colon["arm"], ["Obs", "Lev+5FU"])  # the first is the reference
factors = {
    "Sex": colon["sex"],
    "Age": pd.cut(colon["age"], [0, 64, 120], labels=["under 65", "65 or over"]),
    "Positive nodes": colon["node4"].map({0: "1 to 4", 1: "5 or more"}),
}
study = {"group": "arm", "data": colon, "time_unit": "days", "unit": "years"}
survival = bs.fit_subgroups("days", "died", by=factors, **study)
disease_free = bs.fit_groups("dfs_days", "dfs_event", **study)

endpoints = {"Overall survival": survival, "Disease-free survival": disease_free}
wanted = [bs.hazard_ratio(), bs.survival(5), bs.rmst(5), bs.median()]  # the primary one first
lost = bs.tipping_point(survival.overall, wanted[0], group="Lev+5FU", lost_before=5, rng=1)
extras = {"title": "Adjuvant therapy", "tipping": {"Overall survival": lost}}
summaries = bs.report(endpoints, wanted, "colon.html", **extras, rng=1)

table = summaries["Overall survival"].table()
table.to_word("colon.docx")
print(table)

subgroups = survival.sample(bs.hazard_ratio(), rng=1)
bs.plot.forest(subgroups).figure.savefig("colon-forest.png")
