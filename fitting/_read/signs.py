"""A transistor's polarity, and whether its currents have the signs of terminal currents."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fitting._read.table import VOLTAGES, Table

_CONDUCTING = 1e-8  # Below this, in amperes, a current's sign may be that of an offset.
_LEAST_VDS = 0.01
_ALIVE = 1e-9  # A device that never carries this much does not show its polarity.


def family_polarities(tables: Sequence[Table]) -> list[str | None]:
    """For each table that holds one gate voltage, the polarity that it shows together with the others of its file."""
    families: dict[Any, list[int]] = {}
    for at, table in enumerate(tables):
        device = [table.values.get(name) for name in ("w", "l", "temp_c", "transistor")]
        if np.ptp(table.column("vg")) < 0.01 and not any(isinstance(each, np.ndarray) for each in device):
            families.setdefault((*device, (table.column("vd") - table.column("vs")).mean() > 0), []).append(at)
    shown: list[str | None] = [None] * len(tables)
    for members in families.values():
        columns = [np.concatenate([tables[at].column(name) for at in members]) for name in (*VOLTAGES, "id")]
        if np.ptp(columns[1]) > 0.01 and np.isfinite(columns[-1]).all():
            polarity = _polarity_shown(*columns)
            for at in members:
                shown[at] = polarity
    return shown


def settle_signs(table: Table, signs: str | None, of_family: str | None = None) -> None:
    """Give I-V data their polarity and terminal signs. What could be read two ways raises an error."""
    if "abs_id" in table.values and "id" not in table.values:
        table.values["id"], signs = table.values["abs_id"], signs or "magnitudes"
    if signs != "terminal":
        _check_source(table)
    if signs == "magnitudes":
        of_family = None  # It was judged before the voltages got their signs.
        _restore_signs(table)
    elif signs == "reversed":
        table.values["id"] = -table.column("id")
        table.notes.append("The drain current's sign is reversed, as asked")
    trusted = signs == "terminal" or table.signed
    if not (trusted and "polarity" in table.values):
        _settle_polarity(table, trusted, of_family)
    if signs != "terminal":
        _check_direction(table)
    if _source_may_be_raised(table):
        table.notes.append("The drain of a PMOS transistor is above its source, which may not have been at 0 V (--vs)")


def _check_source(table: Table) -> None:
    """No current flows between terminals at one voltage. If the most flows at vd = 0, the source was elsewhere."""
    vd, size = table.column("vd"), np.abs(table.column("id"))
    at_zero = np.abs(vd) < 1e-3
    if table.origins.get("vs") != "default" or table.signed or not at_zero.any() or (vd < -_LEAST_VDS).any():
        return
    leak = np.nan_to_num(np.abs([table.column("ig"), table.column("ib")])).max()
    if size[at_zero].max() < max(0.8 * size.max(), 10 * _CONDUCTING, 2 * leak):
        return
    at_top = size[vd == vd.max()].max() / size.max()
    if at_top < 0.8 or _polarity_shown(*(table.column(name) for name in (*VOLTAGES, "id"))) == "pmos":
        example = f", as with --vs {vd.max():g}" if at_top < 0.01 else " with --vs"
        cause = "its current is largest at vd = 0, so its source was not at 0 V, but perhaps at a PMOS's supply"
        raise table.error(f"{cause}. Give the source's voltage{example}.")


def _restore_signs(table: Table) -> None:
    values = table.values
    if table.varies("polarity"):
        raise table.error("it holds magnitudes of both polarities. Give NMOS and PMOS data in separate files.")
    unsigned = not any((table.column(name) < 0).any() for name in ("vd", "vg")) and not table.column("vs").any()
    if values.get("polarity") == "pmos" and unsigned:
        # The bulk of a PMOS transistor is reverse biased by a positive voltage.
        values |= {"vd": -table.column("vd"), "vg": -table.column("vg"), "vb": np.abs(table.column("vb"))}
        table.notes.append("Voltages are magnitudes: vg and vd are made negative, and vb positive")
    for name in ("ig", "is_", "ib"):
        values.pop(name, None)
    values["id"] = np.abs(table.column("id")) * np.where(table.column("vd") < table.column("vs"), -1, 1)
    table.notes.append("Currents are magnitudes: id gets the sign of vd - vs, and the other currents are not read")


def _settle_polarity(table: Table, trusted: bool, of_family: str | None) -> None:
    stated = np.broadcast_to(np.asarray(table.values.get("polarity", ""), object), table.size)
    found, agree = stated.copy(), 0
    for rows in _devices(table):
        shown = of_family or _polarity_shown(*(table.column(name)[rows] for name in (*VOLTAGES, "id")))
        if not stated[rows[0]]:
            found[rows] = shown or ""
        elif shown:
            agree += 1 if shown == stated[rows[0]] else -1
    if agree < 0 and not trusted:
        raise table.error(_contradiction(stated[0]))
    if "polarity" not in table.values and found.any():
        table.notes.append("The polarity is taken from the way the current follows the gate (--polarity)")
    table.values["polarity"] = found


def _contradiction(stated: str) -> str:
    if stated == "pmos":
        return (
            "it is said to be PMOS, but its current grows with vg as an NMOS transistor's does. "
            "If it was saved as magnitudes, use --signs magnitudes; otherwise --polarity nmos."
        )
    return "it is said to be NMOS, but it is a PMOS sweep: its current grows as vg falls. Use --polarity pmos."


def _devices(table: Table) -> list[np.ndarray]:
    columns = [table.values[name] for name in ("w", "l", "transistor", "polarity") if table.varies(name)]
    keys = [np.unique(each.astype(str) if each.dtype == object else each, return_inverse=True)[1] for each in columns]
    if not keys:
        return [np.arange(table.size)]
    _, device, counts = np.unique(np.stack(keys), axis=1, return_inverse=True, return_counts=True)
    return np.split(np.argsort(device.ravel(), kind="stable"), np.cumsum(counts)[:-1])


def _polarity_shown(vd: np.ndarray, vg: np.ndarray, vs: np.ndarray, vb: np.ndarray, current: np.ndarray) -> str | None:
    """`nmos` if the current's size grows with the gate voltage, `pmos` if it falls, and None if that is unclear."""
    size, vgs = np.abs(current), vg - vs
    if np.isnan(vgs).any() or size.max() < _ALIVE:
        return None
    held = np.round(np.nan_to_num(vd - vs), 2) + 1j * np.round(vb - vs, 2)
    group = np.unique(held, return_inverse=True)[1]
    drive, response = (x - (np.bincount(group, x) / np.bincount(group))[group] for x in (vgs, size))
    if np.abs(drive).max() > 0.01 and response.any():
        correlation = drive @ response / np.sqrt((drive @ drive) * (response @ response))
        clear = abs(correlation) > max(0.3, min(0.9, 4 / np.sqrt(len(size))))
        # A few output curves are too few points for that, but at each drain voltage they agree.
        votes = np.sign(np.bincount(group, drive * response))[np.bincount(group, size) > 0.05 * size.max()]
        clear |= len(votes) > 2 and abs(votes.mean()) == 1 and size.max() > 10 * _CONDUCTING
        modulated = np.ptp(response) > 0.1 * size.max()  # A short's current drifts, whatever the gate does.
        return ("nmos" if correlation > 0 else "pmos") if clear and modulated else None
    # At one gate voltage, a transistor that is normally on conducts either way. So the drain must agree.
    at_peak = vgs[size.argmax()]
    if abs(at_peak) < 0.2 or size.max() < _CONDUCTING or (np.sign(at_peak) * (vd - vs) < -_LEAST_VDS).any():
        return None
    return "nmos" if at_peak > 0 else "pmos"


def _check_direction(table: Table) -> None:
    """Current flows from the higher terminal to the lower."""
    current, vds = table.column("id"), table.column("vd") - table.column("vs")
    clear = (np.abs(vds) >= _LEAST_VDS) & (np.abs(current) > max(_CONDUCTING, 0.01 * np.abs(current).max()))
    for name in ("ig", "ib"):  # A broken oxide or a forward junction drives the drain either way.
        clear &= ~(np.abs(table.column(name)) > np.abs(current) / 2)
    for side in (clear & (vds < 0), clear & (vds > 0)):
        if side.any() and np.mean(current[side] * vds[side] < 0) > 0.9:
            if (current >= 0).all():
                cause = "id is positive where vd is below vs, as if PMOS currents were saved as magnitudes"
                raise table.error(f"{cause}. If so, use --signs magnitudes.")
            cause = "id flows against vd - vs, as if it were counted out of the drain"
            remedy = "If so, use --signs reversed."
            if _source_may_be_raised(table):
                # Reversing the current would leave a PMOS transistor with its drain above its source.
                cause = "id flows against vd - vs, and the drain of this PMOS transistor is above its source"
                remedy = "If the source was at the supply, give that voltage with --vs."
                if not table.varies("vd"):
                    how = "write its sign in the file" if "vd" not in table.origins else f"give --vd {-vds[0]:g}"
                    remedy += f" If vd is a magnitude, {how}."
            raise table.error(f"{cause}. {remedy}")


def _source_may_be_raised(table: Table) -> bool:
    """A PMOS transistor is often swept between ground and a source at the supply, which the file leaves out."""
    vd = table.column("vd")
    positive = (vd > -_LEAST_VDS).all() and (vd > _LEAST_VDS).any() and not table.column("vs").any()
    return bool(positive and np.any(table.values["polarity"] == "pmos"))
