"""`epilag verify`: recompute a sample of finished results."""

from pathlib import Path

from epilag.study.verify import verify_results


def verify(folder: Path) -> int:
    checks = verify_results(folder)
    print(*checks, sep="\n")
    faults = sum(check.fault is not None for check in checks)
    print(f"{faults} of {len(checks)} checks failed." if faults else f"All {len(checks)} checks passed.")
    return int(faults > 0)
