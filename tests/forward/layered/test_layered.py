import jax
import numpy as np
import pytest
from helpers import assert_close, assert_traces
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from jaxfield import forward, signal

STACKS = st.lists(st.floats(1, 2.5), min_size=7, max_size=7).map(np.array)
THICKNESS = np.array([40.0, 25, 70])
P, S, RHO = np.array(
    [[2000, 3100, 2500, 3600.0], [900, 1700, 1200, 2000], [2000, 2400, 2200, 2550]]
)
FREQUENCIES = np.array([3.0, 17, 60])


def test_the_worked_stack():
    impedance = np.cumprod([1, 1 / 3, 3, 1 / 2])  # coefficients -1/2, 1/2 and -1/3
    upgoing = forward.layered_reflection(impedance, 4, free_surface=True)
    assert_close(upgoing, [-0.5, 0.125, 0.15625, -0.117187], 1e-5)
    assert_close(forward.layered_reflection(impedance[::-1], 3), [1 / 3, -4 / 9, 7 / 27], 1e-14)


@given(STACKS)
def test_energy_reciprocity_and_kunetz(impedance):
    def spectrum(operator, layers, **options):
        return np.fft.rfft(operator(layers, 4000, **options))

    gain = impedance[0] / impedance[-1]
    back, through = (
        spectrum(f, impedance) for f in (forward.layered_reflection, forward.layered_transmission)
    )
    assert_close(abs(back) ** 2 + gain * abs(through) ** 2, np.ones(2001), 1e-9)
    assert_close(spectrum(forward.layered_transmission, impedance[::-1]), gain * through, 1e-9)
    gentle = impedance**0.3
    escaping = forward.layered_transmission(gentle, 4000, free_surface=True)
    lags = gain**0.3 * signal.autocorrelation(escaping, 20)
    assert_close(lags, [1, *-forward.layered_reflection(gentle, 20, free_surface=True)], 1e-6)


@pytest.mark.parametrize("free_surface", [False, True])
def test_any_thickness_agrees_with_equal_times(free_surface):
    samples, wavelet = [20, 8, 28], signal.ricker(25, 0.002, 61)
    impedance, thickness = np.repeat(P * RHO, [*samples, 1]), P[:-1] * 0.001 * samples
    spikes = np.append(0, forward.layered_reflection(impedance, 299, free_surface))
    found = forward.layered_seismogram(
        wavelet, 0.002, 250, thickness, P, RHO, free_surface=free_surface
    )
    assert_close(found, signal.convolve(spikes, wavelet, "same")[:250], 1e-6)


def test_attenuation_has_its_q_and_is_causal():
    frequencies = np.array([10.0, 30, 90])
    found = forward.layered_response(frequencies, [1000], [2000, 2000], 2000, quality=50)
    assert_close(np.log(abs(found.transmission)), -np.pi * frequencies * 0.5 / 50, 0.01)
    assert np.angle(found.transmission[1]) == pytest.approx(0, abs=1e-9)  # 15 whole cycles
    trace = forward.layered_seismogram([1], 0.001, 1500, [1000], [2000, 3000], 2000, quality=30)
    assert abs(trace[:940]).max() < 1e-4 * trace.max()


def zoeppritz(p, a, b, rho):
    """Aki and Richards' explicit coefficients for an incident P wave: PP and PS, back and on."""
    xi, eta = (np.sqrt(v**-2.0 - p**2 + 0j).conj() for v in (a, b))
    soft = rho * (1 - 2 * b**2 * p**2)
    shear = 2 * rho * b**2
    aa, bb, cc, dd = (
        soft[1] - soft[0],
        soft[1] + shear[0] * p**2,
        soft[0] + shear[1] * p**2,
        shear[1] - shear[0],
    )
    e, f = bb * xi[0] + cc * xi[1], bb * eta[0] + cc * eta[1]
    g, h = aa - dd * xi[0] * eta[1], aa - dd * xi[1] * eta[0]
    back = [
        (bb * xi[0] - cc * xi[1]) * f - (aa + dd * xi[0] * eta[1]) * h * p**2,
        -2 * xi[0] * (aa * bb + cc * dd * xi[1] * eta[1]) * p * a[0] / b[0],
    ]
    on = 2 * rho[0] * xi[0] * a[0] * np.array([f / a[1], h * p / b[1]])
    return np.array([back, on]) / (e * f + g * h * p**2)


def test_one_interface_is_zoeppritz_past_the_critical_angle_too():
    slowness = np.sin(np.radians([0, 15, 35, 50, 80])) / P[0]
    found = forward.layered_response(20, [0], P[:2], RHO[:2], s_velocity=S[:2], slowness=slowness)
    expected = [zoeppritz(p, P[:2], S[:2], RHO[:2]) for p in slowness]
    assert_close(np.stack(found, 1)[..., 0], expected, 1e-13)


@given(st.floats(0, 0.999), st.floats(0, 5))
def test_elastic_energy_and_reciprocity_at_any_thickness(sine, decades):
    p = sine / P[0]
    back, through = map(
        np.asarray,
        forward.layered_response(
            FREQUENCIES, THICKNESS * 10**decades, P, RHO, s_velocity=S, slowness=p
        ),
    )
    speeds = np.array([P, S]).T
    flux = RHO[:, None] * speeds**2 * np.sqrt(speeds**-2 - p**2 + 0j).real
    assert_close(flux[0] @ abs(back) ** 2 + flux[-1] @ abs(through) ** 2, [flux[0]] * 3, 1e-9)
    assert abs(flux[0, 1] * back[:, 1, 0] - flux[0, 0] * back[:, 0, 1]).max() < 1e-9 * flux.max()


@pytest.mark.parametrize("s_velocity", [None, S], ids=["acoustic", "elastic"])
@pytest.mark.parametrize("p", [2e-4, 1 / 3100, 4e-4], ids=["oblique", "critical", "evanescent"])
def test_the_propagator_carries_the_response_from_a_free_surface(s_velocity, p):
    def at(layer):
        return {"slowness": p, "s_velocity": None if s_velocity is None else S[layer]}

    def split(states, layer):
        """`[down and up, wave, state]`."""
        waves = forward.split_waves(states.T, P[layer], RHO[layer], **at(layer))
        return np.reshape(waves, (2, states.shape[1], -1)).transpose(0, 2, 1)

    system = forward.wave_system(17, P[:-1], RHO[:-1], **at(slice(-1)))
    across = np.asarray(forward.propagator(system, THICKNESS).matrix)
    top, bottom = split(np.eye(len(across)), 0), split(across, -1)
    # The state at the top: a unit wave's stresses, and nothing that returns from below
    stresses = np.eye(2)[:1] if s_velocity is None else np.eye(4)[2:]
    source = stresses @ np.linalg.inv(np.vstack(top))[:, : len(stresses)]
    states = np.linalg.solve(np.vstack([stresses, bottom[1]]), np.vstack([source, 0 * source]))
    found = forward.layered_response(17, THICKNESS, P, RHO, free_surface=True, **at(slice(None)))
    assert_close(np.atleast_2d(found.reflection), top[1] @ states, 1e-7)
    assert_close(np.atleast_2d(found.transmission), bottom[0] @ states, 1e-7)


def test_a_slow_shear_wave_makes_a_fluid():
    acoustic = forward.layered_response(FREQUENCIES, THICKNESS, P, RHO, slowness=2e-4)
    elastic = forward.layered_response(FREQUENCIES, THICKNESS, P, RHO, slowness=2e-4, s_velocity=1)
    assert_close(elastic.reflection[:, 0, 0], acoustic.reflection, 0.01)


def test_a_general_system_with_a_source_agrees_with_integration(rng):
    systems, sources, state = rng.normal(size=(2, 3, 3)), rng.normal(size=(2, 3)), np.ones(3)
    found = forward.propagator(systems, [0.7, 1.2], sources)
    for a, b, height in zip(systems, sources, [0.7, 1.2], strict=True):
        state = solve_ivp(
            lambda _, y, a=a, b=b: a @ y + b, (0, height), state, rtol=1e-11, atol=1e-12
        ).y[:, -1]
    assert_close(found.matrix.sum(1) + found.offset, state, 1e-9)
    with pytest.raises(ValueError, match="use layered_response"):
        forward.propagator(systems, [1e4, 1e4], sources)


def scaled(x, row, values):
    return x[..., row, : len(values)] * jax.numpy.broadcast_to(
        values.astype(x.dtype), (*x.shape[:-2], len(values))
    )


def layers(x):
    return [scaled(x, row, values) for row, values in enumerate([THICKNESS, P, RHO])]


CALLS = {
    "reflection": lambda x: forward.layered_reflection(x[..., 0, :], 9, free_surface=True),
    "transmission": lambda x: forward.layered_transmission(x[..., 0, :], 9),
    "seismogram": lambda x: forward.layered_seismogram(
        [1, 2, 1], 0.004, 30, *layers(x), quality=40 * x[..., 3, :]
    ),
    "elastic": lambda x: forward.layered_response(
        [0, 9],
        *layers(x),
        s_velocity=scaled(x, 3, S),
        quality=40 * x[..., 4, :],
        slowness=4e-4,
        free_surface=True,
    ),
    "propagator": lambda x: forward.propagator(
        forward.wave_system(9, *layers(x)[1:], 1e-4), 30 * x[..., 0, :]
    ).matrix[..., 0, 0],
    "split": lambda x: forward.split_waves(x[..., 0, :2], x[..., 1, 0], x[..., 2, 0], 0.3),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=() if n in ("reflection", "seismogram") else pytest.mark.slow)
        for n in CALLS
    ],
)
def test_layers_batch_and_differentiate(name, rng):
    assert_traces(CALLS[name], rng.uniform(0.8, 1.2, (2, 5, 4)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: forward.layered_reflection([1, 0], 3), "above zero"),
        (lambda: forward.layered_reflection([1], 3), "two layers or more"),
        (lambda: forward.layered_response(5, P, P, RHO), "needs 5 values"),
        (lambda: forward.layered_response(5, THICKNESS, S, RHO, s_velocity=P), "swapped"),
    ],
)
def test_bad_layers_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
