import numpy as np

from xlbridge.drive.response import confirms


class NoisyEngine:
    """Its one output is 1, give or take the second input."""

    def values(self, inputs):
        return 1 + inputs[:, 1:] * np.random.default_rng(0).normal(size=(len(inputs), 1))


def test_an_answer_is_confirmed_only_within_the_engines_noise():
    noise = [0, 1e-7, 1e-7, 1e-7, 1e-7, 1e-3, 1e-3, 1e-3]
    error = [0, 1e-8, 1e-8, 1e-2, 1e-8, 1e-4, np.nan, 10]
    inputs, engines = np.column_stack([np.ones(8), noise]), np.ones((8, 1))
    agreed = confirms(NoisyEngine(), inputs, engines, engines + np.c_[error], varied=1)
    assert agreed.tolist() == [True, True, True, False, True, True, False, False]
