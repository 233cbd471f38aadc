"""How closely SPICE's levels 1 to 4, and its diode, fit the public measurements: `python -m benchmarks.levels`."""

import fitting
from benchmarks.fit_data import IHP, reference_files


def main() -> None:
    transistors = fitting.read(reference_files())
    for level in range(1, 5):
        on, log = fitting.fit(f"level{level}", transistors, progress=False).errors[["on", "log"]].median()
        print(f"level{level}: median on error {on:.1f} %, log error {log:.2f} decades", flush=True)
    junctions = fitting.read(sorted(path for kind in ("Diode", "CJB") for path in IHP["nmos"].glob(f"*~{kind}*.mdm")))
    errors = fitting.fit("diode", junctions, progress=False).target_errors
    for target, rms in errors.groupby("target")["rms"]:
        print(f"diode, {target}: RMS error of {len(rms)} sweeps, median {rms.median():.1f} %, worst {rms.max():.1f} %")


if __name__ == "__main__":
    main()
