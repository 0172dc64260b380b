import numpy as np
import pytest
import skrf

from measurements.rf.chain import Chain

RNG = np.random.default_rng(8)


def turned(magnitudes):
    return magnitudes * np.exp(2j * np.pi * RNG.random(np.shape(magnitudes)))


def some_chain(count, reflections=0.25, trials=50):
    blocks = np.tile([[reflections, 0.5], [0.7, 0.8 * reflections]], (trials, count, 1, 1))
    return Chain(*map(turned, (np.full(trials, reflections), blocks, np.full(trials, 1.5 * reflections))))


def test_the_formula_for_one_block():
    chain = some_chain(1)
    (s11, s12), (s21, s22) = np.moveaxis(chain.blocks[:, 0], 0, -1)
    g, load = chain.source, chain.load
    assert chain.transmission() == pytest.approx(
        s21 / ((1 - g * s11) * (1 - load * s22) - g * load * s21 * s12)
    )


def test_a_long_chain_against_scikit_rf():
    chain, band = some_chain(4), skrf.Frequency(1, 50, 50, "GHz")
    # A source is a two-port that lets its wave out and reflects Γg; a load is one that lets b be seen.
    zero, one = np.zeros(50), np.ones(50)
    source = np.moveaxis(np.array([[zero, zero], [one, chain.source]]), -1, 0)
    load = np.moveaxis(np.array([[chain.load, zero], [one, zero]]), -1, 0)
    parts = [skrf.Network(frequency=band, s=s) for s in (source, *np.moveaxis(chain.blocks, 1, 0), load)]
    assert chain.transmission() == pytest.approx(skrf.network.cascade_list(parts).s[:, 1, 0])
    assert chain.input_reflection() == pytest.approx(skrf.network.cascade_list(parts[1:]).s[:, 0, 0])


def test_the_first_order_errs_by_the_square_of_the_loops():
    chains = [some_chain(3, reflections, 2000) for reflections in (0.1, 0.01)]
    large, small = (np.abs(each.first_order() / each.transmission() - 1).mean() for each in chains)
    assert large / small == pytest.approx(1e4, rel=0.15)


def test_the_limits_hold_every_phase_and_are_reached():
    chain = some_chain(2, trials=40_000)
    (least, most), found = chain.mismatch_limits(), np.abs(chain.transmission())
    assert least[0] <= found.min() < 1.01 * least[0]
    assert most[0] >= found.max() > 0.99 * most[0]


def test_the_limits_of_a_source_and_a_load_alone():
    chain = Chain(np.array(0.2j), np.zeros((0, 2, 2)), np.array(-0.5))
    assert chain.mismatch_limits() == pytest.approx((1 / 1.1, 1 / 0.9))


def test_a_20_db_pad_cuts_the_sources_reflection_a_hundredfold():
    chain = Chain(np.array(0.4), np.array([[[0, 0.1], [0.1, 0]]]), np.array(1.0))
    assert chain.loops()[0, 2] == pytest.approx(0.004)
