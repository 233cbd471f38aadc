"""One card of every built-in model, of each effect, and of a user's own."""

from jaxmos import effects, models
from support.corrections import randomly_corrected
from support.toy import Toy


def every_surface_term():
    """Each parameter a fifth of the way up its range, and some size terms."""
    ranges = {p.name: (p.log, *p.bounds) for p in models.Surface.parameters if p.bounds}
    values = {name: a * (b / a) ** 0.2 if log else a + 0.2 * (b - a) for name, (log, a, b) in ranges.items()}
    return models.Surface(**values | dict(nsub=3e17, vfb=-0.7, tnom=25.0, ldvt=0.01, wdu0=0.02, peta=0.003))


BSIM = dict(vth0=0.45, k1=0.5, k2=0.01, u0=0.04, vsat=9e4, rdsw=200.0, nfactor=1.2, lint=2e-8, lvth0=0.01, ute=-1.4)
CLASSIC = dict(tox=2e-8, vto=0.6, gamma=0.5, phi=0.7, u0=500.0, ld=5e-8)
MODELS = {
    "surface": every_surface_term,
    "pao-sah": lambda: models.PaoSah(tox=5e-9, nsub=2e17, vfb=-0.8, u0=400.0),
    "bsim3": lambda: models.Bsim3(tox=4e-9, **BSIM),
    "bsim4": lambda: models.Bsim4(toxe=4e-9, **BSIM),
    "level1": lambda: models.Level1(lambda_=0.03, rd=40.0, rs=30.0, **CLASSIC),
    "level2": lambda: models.Level2(nsub=3e16, nfs=2e11, xj=2e-7, uexp=0.1, ucrit=2e4, **CLASSIC),
    "level3": lambda: models.Level3(nsub=3e16, nfs=2e11, xj=2e-7, theta=0.1, vmax=1e5, kappa=0.3, **CLASSIC),
    "level4": lambda: models.Level4(tox=0.02, vdd=3.0, vfb=-0.8, phi=0.7, k1=0.7, muz=500.0, mus=550.0, n0=1.4),
    "vdmos": lambda: models.Vdmos(vto=0.6, kp=0.5, rd=0.4, rs=0.1, rb=0.2, rg=2.0, cgs=1e-10, cgdmax=5e-11),
    "diode": lambda: models.Diode(is_=1e-15, n=1.1, rs=20.0, cjo=1e-12),
    "double-gate": lambda: models.DoubleGate(tfin=1e-8, tox=1e-9, nbody=1e18, phig=4.4),
    "tri-gate": lambda: models.TriGate(tfin=1e-8, hfin=3e-8, tox=1e-9, nbody=2e18, phig=4.4),
    "piecewise": lambda: models.Piecewise(vto=0.6, tox=2e-8, theta=0.1),
    "continuous": lambda: models.Continuous(vto=0.6, theta=0.1, sigma0=0.5, rdsw=400.0),
    "depletion-mode": lambda: models.DepletionMode(tox=2e-8, nimp=1e17, xi=9e-8, nsub=5e15, theta=0.1, clm=0.02),
    "stress": lambda: effects.Stress(Toy(vt0=0.45), stress_a2=5e-8, stress_b1=0.1),
    "traps": lambda: effects.Traps(Toy(vt0=0.45), trap1_dvth=0.05, trap1_a0=300.0, trap1_v0=0.15),
    "hot-carriers": lambda: effects.HotCarriers(Toy(vt0=0.45), hot_l0=2e-8, hot_eta=0.6),
    "aged": lambda: effects.Aged(Toy(vt0=0.45), aged_dvth=0.02, aged_dmu=0.1),
    "corrected": lambda: randomly_corrected(Toy(vt0=0.45)),
    "a user's own": lambda: Toy(vt0=0.45, kp=3e-4),
}
