"""Curves of transistors, capacitors and diodes from closed forms, with the values that they are made from."""

import numpy as np
from scipy.special import spence

Q, SILICON, OXIDE = 1.602176634e-19, 11.7 * 8.8541878e-12, 3.9 * 8.8541878e-12
TOX, MU0, THETA = 5e-9, 0.04, 0.15
COX = OXIDE / TOX
VTH, GAMMA, PHI, DIBL, SLOPE = 0.6, 0.5, 0.85, 0.02, 0.033
DELTA_L, DELTA_W, RSD_W = 0.06e-6, 0.1e-6, 400e-6
VTH_TC, EXPONENT = -1e-3, -1.5
VT = 0.0258649
CV_COX, CV_DOPING, VFB = 3.9 * 8.8541878e-12 / 10e-9, 1e23, -0.9
DEBYE = np.sqrt(SILICON * VT / (Q * CV_DOPING))
CV_VG = np.round(np.arange(-4, 3.001, 0.02), 6)


def current(vg, vd, vb=0.0, w=10e-6, l=10e-6, temp_c=27.0, theta=THETA, rsd_w=RSD_W):
    """The square law with a smooth threshold, mobility degradation and series resistance."""
    vth = VTH + GAMMA * (np.sqrt(PHI - vb) - np.sqrt(PHI)) - DIBL * (vd - 0.05) + VTH_TC * (temp_c - 27)
    beta = MU0 * COX * (w - DELTA_W) / (l - DELTA_L) * ((temp_c + 273.15) / 300.15) ** EXPONENT
    drives = [np.minimum((vg - vth - volts) / SLOPE, 200) for volts in (0, vd)]
    # The inversion charge is SLOPE·ln(1 + exp(drive)), and its integral is a dilogarithm.
    source, drain = (-(SLOPE**2) * np.where(x < -12, -np.exp(x), spence(1 + np.exp(x))) for x in drives)
    mean_charge = SLOPE * (np.logaddexp(0, drives[0]) + np.logaddexp(0, drives[1])) / 2
    return beta * (source - drain) / (1 + (theta + beta * rsd_w / w) * mean_charge)


def output_family(vds):
    """The square law with a little output conductance, and a substrate current that starts at Vdsat."""
    vdsat = np.array([0.5, 0.8, 1.1, 1.4])[:, None]
    held, beyond = np.minimum(vds, vdsat), np.maximum(vds - vdsat, 1e-3)
    amps = 1e-3 * (vdsat - held / 2) * held * (1 + 0.01 * vds)
    return vdsat.ravel(), amps, -amps * beyond * np.exp(-15 / beyond)


def deep_depletion(traps=0.0):
    """Poisson's equation without minority carriers, solved from the band bending. `traps` is a capacitance."""
    u = np.linspace(-14, 200, 40000) + 1e-3
    field = np.sign(u) * np.sqrt(2 * (np.expm1(-u) + u))
    silicon = SILICON / DEBYE * -np.expm1(-u) / field
    vg = VFB + VT * u * (1 + traps / CV_COX) + SILICON * VT / DEBYE * field / CV_COX
    return [np.interp(CV_VG, vg, 1 / (1 / CV_COX + 1 / each)) for each in (silicon, silicon + traps)]


def diode_curve(saturation, ideality=1.1, resistance=12.0):
    amps = np.geomspace(1e-13, 3e-2, 90)
    return ideality * VT * np.log1p(amps / saturation) + amps * resistance, amps
