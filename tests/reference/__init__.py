"""What the tests compare the library with. The first five do not import it.

closed_forms  the posterior's mean, precision and moments, by NumPy and SciPy alone
literal       the samplers as they are written down, with no regard for speed
cox           the same for Cox's regression and the hazard ratio
montecarlo    assertions whose tolerances come from Monte Carlo error
calibration   simulation-based calibration
cases         priors and data, each as a model of the library and as its closed forms
spans         the error in the span sampler's fitted law, from the closed forms
pools         large studies with designs, and their distance from the literal sampler
digests       fingerprints of many results, to compare between instruction sets
"""
