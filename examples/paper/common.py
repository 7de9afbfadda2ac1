"""What the reproductions of Chau, Ombao and von Sachs share."""

import argparse
from pathlib import Path


def parser(description):
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--quick", action="store_true", help="run a small version, in seconds")
    flags.add_argument("--out", type=Path, default=Path("out"), help="the folder for figures (default: out)")
    return flags


def save_figure(figure, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=130)
    print(f"Figure: {folder / name}")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names):
    print_row(*names)
    print("|" + "---|" * len(names))
