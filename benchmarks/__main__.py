import argparse
import importlib
import os
import platform
from importlib.metadata import version

NAMES = (
    "prisms",
    "mesh_inversion",
    "surveys",
    "noise_draws",
    "uncertainty",
    "window_fits",
    "geometry",
    "transforms",
    "approximation",
    "flight_lines",
    "prediction",
    "head_waves",
    "migration",
    "recovery",
    "million_cells",
    "million_cells_simpeg",
    "modes",
    "commands",
)


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints the tables of docs/performance.md.")
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(NAMES)}; all by default")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown benchmark {unknown.pop()}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "harmonica", "simpeg"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {packages}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()


if __name__ == "__main__":
    main()
