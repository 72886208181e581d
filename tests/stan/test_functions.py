"""Each shared Stan function, against values worked out on paper."""

import numpy as np
import stanli

from salmo.stan.source import function_source


def call(file, name, **arguments):
    return stanli.Function(name, stan_code=function_source(file))(**arguments)


def test_passes_take_a_share_of_what_is_left():
    # Odds of 1, then 1/3: capture probabilities 1/2 and 1/4.
    shares = call("removal", "log_share_by_pass", first=[0.0], decline=np.log(3), n_passes=2)
    np.testing.assert_allclose(np.exp(shares), [[1 / 2, 1 / 8]])
