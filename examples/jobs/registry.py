"""A registry: does hormonal therapy lengthen life in breast cancer, and by how much for her?"""

import pandas as pd

import betastacy as bs

bank = pd.read_csv("examples/data/rotterdam.csv")
bank["therapy"] = pd.Categorical.from_codes(bank["hormon"], ["Untreated", "Treated"])
bank["nodes"] = pd.cut(bank["nodes"], [0, 3, 9, 99], labels=["1-3", "4-9", "10+"])
bank["receptor"] = pd.cut(bank["pgr"], [-1, 9, 9999], labels=["negative", "positive"])
covariates = ["age", "meno", "size", "grade", "nodes", "chemo"]
study = {"data": bank, "time_unit": "days", "unit": "years"}

# Weigh the groups to be alike, among the women who might well have been in either.
adjust = [*covariates, "receptor"]
arms = bs.fit_groups("days", "died", "therapy", adjust=adjust, target="overlap", **study)
bs.plot.balance(arms).figure.savefig("balance.png")
comparison = arms.sample([bs.survival(5), bs.rmst(10), bs.hazard_ratio()], rng=1).summary().table()
comparison.to_word("registry.docx")
print(comparison, end="\n\n")

# The receptor's hazards are not proportional, as cox.check() would show, so it makes the strata.
cox = bs.fit_cox("days", "died", ["therapy", *covariates], strata="receptor", **study)
her = {"age": 60, "meno": 1, "size": "20-50", "grade": 3, "nodes": "1-3", "chemo": 0}
her["receptor"] = "positive"
choices = cox.at({one: her | {"therapy": one} for one in ("Untreated", "Treated")})
outlook = choices.sample([bs.survival(5), bs.rmst(10)], 4000, rng=1).summary()
print(outlook.table())
bs.plot.survival(choices, horizon=10, size=4000, rng=1).figure.savefig("patient.png")
