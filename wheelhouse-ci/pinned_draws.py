"""Draws that must have the same bits on every platform, and their digest.

None of them passes through SciPy or a fit by NumPy, whose last bits may differ between platforms.
As a script, it prints the digest, to be pinned here when a sampler changes on purpose.
"""

import hashlib

import betastacy as bs

PINNED = "3be32cd3c7d3c5cadcc03d35c42c4b085eb2fd385945be73760aa5896579bc8c"


def digest():
    prior = bs.BetaStacy(bs.Exponential(median=10), precision=1)
    arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc(), prior=prior)
    found = hashlib.sha256()
    for method in "auto", "exact", "bootstrap":
        for wanted in [bs.rmst(10)], [bs.survival(5), bs.median(), bs.mean()]:
            for draws in arms.sample(wanted, 4000, method=method, rng=1).values():
                for values in draws.values():
                    found.update(values.tobytes())
    return found.hexdigest()


if __name__ == "__main__":
    print(digest())
