import numpy as np
import pytest
from scipy.optimize import approx_fprime

from optim.budget import Budget
from optim.engine.objectives import OneByOne
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.functions.networks import back_propagate, network_error, parity_network, symmetry_network
from optim.methods.baselines.backprop import BackpropOptions, backprop_step, new_training

NETWORKS = [parity_network(2), parity_network(5), symmetry_network(3), symmetry_network(6)]


def plain_error(weights, network):
    neurons = len(network.hidden)
    lower, upper = weights[: -neurons - 1].reshape(neurons, -1), weights[-neurons - 1 :]
    hidden = np.tanh(lower[:, :1] + lower[:, 1:] @ network.inputs)
    return ((network.targets - np.tanh(upper[0] + upper[1:] @ hidden)) ** 2).sum()


def plain_gradient(weights, network):
    return approx_fprime(weights, plain_error, 1e-8, network)


def test_the_networks_have_the_papers_sizes():
    assert [parity_network(bits).weight_count for bits in (2, 3, 4, 5)] == [9, 16, 25, 36]
    assert [symmetry_network(bits).weight_count for bits in (3, 4, 5, 6)] == [11, 13, 15, 17]


def test_the_targets_are_parity_and_symmetry():
    strings = [f"{number:05b}" for number in range(32)]
    assert (parity_network(5).targets > 0).tolist() == [s.count("1") % 2 == 1 for s in strings]
    assert (symmetry_network(5).targets > 0).tolist() == [s == s[::-1] for s in strings]


@pytest.mark.parametrize("network", NETWORKS)
def test_the_error_is_that_of_plain_tanh_neurons_even_in_the_corners(network):
    inside = np.random.default_rng(0).uniform(-10, 10, (10, network.weight_count))
    for weights in [*inside, *inside / 10, *10 * np.sign(inside)]:
        assert network_error(weights, network) == pytest.approx(plain_error(weights, network))


@pytest.mark.parametrize("network", NETWORKS)
def test_the_gradient_matches_finite_differences(network):
    weights = np.random.default_rng(1).uniform(-1, 1, network.weight_count)
    gradient = np.zeros_like(weights)
    network_error(weights, network)
    back_propagate(weights, network, np.zeros((2, len(network.targets))), gradient)
    assert gradient == pytest.approx(plain_gradient(weights, network), abs=1e-4)


def test_vogls_rule_speeds_up_after_a_gain_and_undoes_a_large_rise():
    network = parity_network(2)
    evaluator = Evaluator(OneByOne(sum), Space([(-10, 10)] * 9), Budget())
    training = new_training(evaluator, network, BackpropOptions(rate=0.01, patience=3))

    def step(weights, error):
        trial = weights.copy()
        network_error(trial, network)
        return backprop_step(training, trial, error), trial

    def downhill(weights, rate):
        return weights - rate * plain_gradient(weights, network)

    start = np.random.default_rng(2).uniform(-1, 1, 9)
    _, first = step(start, 5.0)
    assert first == pytest.approx(downhill(start, 0.01), abs=1e-6)
    _, second = step(first, 4.0)
    assert second == pytest.approx(downhill(first, 0.0105) + 0.9 * (first - start), abs=1e-6)
    _, third = step(second, 4.2)
    assert third == pytest.approx(downhill(first, 0.0105 * 0.7), abs=1e-6)
    going, fourth = step(third, 4.1)  # A small rise is kept.
    assert fourth == pytest.approx(downhill(third, 0.0105 * 0.7), abs=1e-6)
    assert going
    assert not step(fourth, 3.99)[0]
